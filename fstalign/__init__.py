"""fstalign: word alignment with weighted finite-state transducers.

The names in `__all__`, which `__init__.pyi` lists, are the public interface. Every submodule is private.
"""

import lazy_loader

# A name is imported on first use, so that `fstalign eval` and `--help` do not wait for Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
