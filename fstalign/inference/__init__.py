"""Trellises, and the two engines that sweep them."""
