"""The same sums as `fst` computes, as Numba kernels over arrays, with their vector helpers and cache."""
