"""The bi-word models, in which a word may link to two given words (Schoenemann, 2011)."""
