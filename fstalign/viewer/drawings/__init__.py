"""Pictures of a lattice and of a grid of links."""
