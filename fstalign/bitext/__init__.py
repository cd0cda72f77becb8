"""A corpus as numbers: vocabularies, the index of word pairs, and outside evidence."""
