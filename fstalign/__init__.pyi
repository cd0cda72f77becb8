# This is the public interface. `__init__.py` reads it, and imports each name on first use.
from .aligner import Aligner as Aligner, load as load, train as train
from .data.corpus import Corpus as Corpus
from .data.inputs import CorpusFile as CorpusFile, read_corpus as read_corpus
from .decoding.error_rates import (
    Scores as Scores,
    evaluate as evaluate,
    singleton_fertility as singleton_fertility,
)
from .decoding.merging import symmetrize as symmetrize
from .formats.links.alignment import Alignment as Alignment
from .formats.links.files import (
    Gold as Gold,
    read_gold as read_gold,
    read_links as read_links,
    write_links as write_links,
)
from .formats.links.known import KnownLinks as KnownLinks
from .formats.links.nltk_types import from_nltk as from_nltk, to_nltk as to_nltk
from .formats.links.records import AlignedPair as AlignedPair
from .fst.constraints import Constraint as Constraint, NoPathError as NoPathError, constraint as constraint
from .fst.lattice import Arc as Arc, Lattice as Lattice, Path as Path
from .fst.pair import Pair as Pair
from .fst.semirings import semiring as semiring
from .support.errors import FstalignError as FstalignError
from .support.version import __version__ as __version__
from .tasks.explanation import Candidate as Candidate, Explanation as Explanation
from .tasks.lexicons import LexiconTable as LexiconTable, count_lexicon as count_lexicon
from .tasks.phrases import phrase_pairs as phrase_pairs
from .tasks.projection import ProjectedSpan as ProjectedSpan, project as project
from .tasks.tagged_pairs import without_tags as without_tags
from .tasks.tags import TaggedText as TaggedText
from .training.checkpoints import Checkpoint as Checkpoint
from .viewer.drawings.picture import Picture as Picture
