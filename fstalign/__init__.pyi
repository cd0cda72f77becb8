# This is the public interface. `__init__.py` reads it, and imports each name on first use.
from .aligner import Aligner as Aligner, load as load, train as train
from .corpus.corpus import Corpus as Corpus
from .corpus.reading import CorpusFile as CorpusFile, read_corpus as read_corpus
from .lattice.constraints import Constraint as Constraint, constraint as constraint
from .lattice.lattice import Lattice as Lattice, NoPathError as NoPathError
from .lattice.pair import Pair as Pair
from .lattice.paths import Arc as Arc, Path as Path
from .links.alignment import Alignment as Alignment
from .links.files import (
    Gold as Gold,
    read_gold as read_gold,
    read_links as read_links,
    write_links as write_links,
)
from .links.known import KnownLinks as KnownLinks
from .links.metrics import Scores as Scores, evaluate as evaluate, singleton_fertility as singleton_fertility
from .links.nltk_types import from_nltk as from_nltk, to_nltk as to_nltk
from .links.symmetrization import symmetrize as symmetrize
from .links.writers import AlignedPair as AlignedPair
from .render.picture import Picture as Picture
from .support.errors import FstalignError as FstalignError
from .support.version import __version__ as __version__
from .tasks.carriers import ProjectedSpan as ProjectedSpan
from .tasks.lexicons import LexiconTable as LexiconTable, count_lexicon as count_lexicon
from .tasks.phrases import phrase_pairs as phrase_pairs
from .tasks.projection import project as project
from .tasks.tagged_pairs import without_tags as without_tags
from .tasks.tags import TaggedText as TaggedText
from .training.checkpoints import Checkpoint as Checkpoint
from .workbench.explanation import Candidate as Candidate, Explanation as Explanation
