"""fstalign: word alignment with weighted finite-state transducers.

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fstalign.support.version import __version__

if TYPE_CHECKING:
    from fstalign.aligner import Aligner, load, train
    from fstalign.corpus.corpus import Corpus
    from fstalign.corpus.reading import read_corpus
    from fstalign.lattice.constraints import Constraint, constraint
    from fstalign.lattice.lattice import Lattice, NoPathError
    from fstalign.lattice.pair import Pair
    from fstalign.lattice.paths import Arc, Path
    from fstalign.links.alignment import Alignment
    from fstalign.links.files import Gold, read_gold, read_links
    from fstalign.links.metrics import Scores, evaluate, singleton_fertility
    from fstalign.links.nltk_types import from_nltk, to_nltk
    from fstalign.links.phrases import phrase_pairs
    from fstalign.links.projection import project
    from fstalign.links.symmetrization import symmetrize
    from fstalign.render.picture import Picture
    from fstalign.support.errors import FstalignError
    from fstalign.workbench.explanation import Candidate, Explanation

__all__ = [
    "Aligner",
    "Alignment",
    "Arc",
    "Candidate",
    "Constraint",
    "Corpus",
    "Explanation",
    "FstalignError",
    "Gold",
    "Lattice",
    "NoPathError",
    "Pair",
    "Path",
    "Picture",
    "Scores",
    "__version__",
    "constraint",
    "evaluate",
    "from_nltk",
    "load",
    "phrase_pairs",
    "project",
    "read_corpus",
    "read_gold",
    "read_links",
    "singleton_fertility",
    "symmetrize",
    "to_nltk",
    "train",
]

# Imported on first use, so that `fstalign eval` and `--help` do not wait for Numba.
_HOMES = {
    "aligner": ("Aligner", "load", "train"),
    "corpus.corpus": ("Corpus",),
    "corpus.reading": ("read_corpus",),
    "links.alignment": ("Alignment",),
    "links.files": ("Gold", "read_gold", "read_links"),
    "links.metrics": ("Scores", "evaluate", "singleton_fertility"),
    "links.nltk_types": ("from_nltk", "to_nltk"),
    "links.phrases": ("phrase_pairs",),
    "links.projection": ("project",),
    "links.symmetrization": ("symmetrize",),
    "lattice.constraints": ("Constraint", "constraint"),
    "lattice.lattice": ("Lattice", "NoPathError"),
    "lattice.pair": ("Pair",),
    "lattice.paths": ("Arc", "Path"),
    "workbench.explanation": ("Candidate", "Explanation"),
    "render.picture": ("Picture",),
    "support.errors": ("FstalignError",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"fstalign.{module}"), name)
    raise AttributeError(f"module 'fstalign' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
