"""Lattices as OpenFst transducers."""
