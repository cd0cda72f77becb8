"""The models. Each states the weights of its lattices once, for both engines."""
