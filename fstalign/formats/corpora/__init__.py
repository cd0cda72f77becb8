"""The formats of sentence pairs."""
