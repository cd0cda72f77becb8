"""The finite-state core: trellises, lattices as OpenFst transducers, constraints, and the two engines."""
