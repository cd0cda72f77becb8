"""Reading parallel text, and its vocabularies."""
