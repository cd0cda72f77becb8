"""fstalign: word alignment with weighted finite-state transducers.

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fstalign.support.version import __version__

if TYPE_CHECKING:
    from fstalign.aligner import Aligner, load, train
    from fstalign.corpus.corpus import Corpus
    from fstalign.corpus.reading import CorpusFile, read_corpus
    from fstalign.lattice.constraints import Constraint, constraint
    from fstalign.lattice.lattice import Lattice, NoPathError
    from fstalign.lattice.pair import Pair
    from fstalign.lattice.paths import Arc, Path
    from fstalign.links.alignment import Alignment
    from fstalign.links.files import Gold, read_gold, read_links, write_links
    from fstalign.links.known import KnownLinks
    from fstalign.links.metrics import Scores, evaluate, singleton_fertility
    from fstalign.links.nltk_types import from_nltk, to_nltk
    from fstalign.links.symmetrization import symmetrize
    from fstalign.links.writers import AlignedPair
    from fstalign.render.picture import Picture
    from fstalign.support.errors import FstalignError
    from fstalign.tasks.lexicons import LexiconTable, count_lexicon
    from fstalign.tasks.phrases import phrase_pairs
    from fstalign.tasks.projection import project
    from fstalign.training.checkpoints import Checkpoint
    from fstalign.workbench.explanation import Candidate, Explanation

__all__ = [
    "AlignedPair",
    "Aligner",
    "Alignment",
    "Arc",
    "Candidate",
    "Checkpoint",
    "Constraint",
    "Corpus",
    "CorpusFile",
    "Explanation",
    "FstalignError",
    "Gold",
    "KnownLinks",
    "Lattice",
    "LexiconTable",
    "NoPathError",
    "Pair",
    "Path",
    "Picture",
    "Scores",
    "__version__",
    "constraint",
    "count_lexicon",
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
    "write_links",
]

# Imported on first use, so that `fstalign eval` and `--help` do not wait for Numba.
_HOMES = {
    "aligner": ("Aligner", "load", "train"),
    "corpus.corpus": ("Corpus",),
    "corpus.reading": ("CorpusFile", "read_corpus"),
    "links.known": ("KnownLinks",),
    "links.writers": ("AlignedPair",),
    "tasks.lexicons": ("LexiconTable", "count_lexicon"),
    "training.checkpoints": ("Checkpoint",),
    "links.alignment": ("Alignment",),
    "links.files": ("Gold", "read_gold", "read_links", "write_links"),
    "links.metrics": ("Scores", "evaluate", "singleton_fertility"),
    "links.nltk_types": ("from_nltk", "to_nltk"),
    "tasks.phrases": ("phrase_pairs",),
    "tasks.projection": ("project",),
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
