"""What users do with links: label projection, lexicons, phrases, and the fast_align command."""
