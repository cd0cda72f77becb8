"""What users do with links: tags, labels, lexicons, phrases, evaluation and explanations."""
