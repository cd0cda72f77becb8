"""The Numba decorators, their cache, and vector helpers."""
