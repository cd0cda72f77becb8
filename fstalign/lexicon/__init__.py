"""The index of co-occurring words, and the weights that a model gives them."""
