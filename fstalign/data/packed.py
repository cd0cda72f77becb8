"""An indexed shard in the form that is stored or sent: without the vocabularies that all shards share."""

from dataclasses import dataclass
from typing import NamedTuple

from fstalign.data.bitext import Bitext
from fstalign.data.corpus import Side
from fstalign.data.index import Index
from fstalign.data.sides import KnownSide
from fstalign.data.spelling import Spellings
from fstalign.data.vocabulary import Vocabulary
from fstalign.support.types import Array
from fstalign.support.workers import Workers


class _PackedSide(NamedTuple):
    text: Side
    keys: Array
    spellings: Spellings | None

    def unpacked(self, vocabulary: Vocabulary) -> KnownSide:
        side = KnownSide(self.text, vocabulary, keys=self.keys)
        if self.spellings:
            side.spellings = self.spellings
        return side


@dataclass(frozen=True, eq=False)
class PackedBitext:
    sides: tuple[_PackedSide, ...]
    batches: list[range]
    first_batch: int
    index: Index
    spelling: Array | None

    @classmethod
    def of(cls, bitext: Bitext, with_spelling: bool) -> "PackedBitext":
        sides = tuple(
            _PackedSide(side.text, side.keys(), side.spellings if with_spelling else None)
            for side in (bitext.source, bitext.target)
        )
        spelling = bitext.spelling if with_spelling else None
        return cls(sides, bitext.batches, bitext.first_batch, bitext.index, spelling)

    def unpacked(self, vocabularies: tuple[Vocabulary, Vocabulary], workers: Workers) -> Bitext:
        source, target = map(_PackedSide.unpacked, self.sides, vocabularies)
        bitext = Bitext(source, target, workers, batches=self.batches, first_batch=self.first_batch)
        bitext.index = self.index
        if self.spelling is not None:
            bitext.spelling = self.spelling
        return bitext

    def __sizeof__(self) -> int:
        """Dask goes by this when it moves a shard, or puts it on disk."""
        cells = int(self.index.cell_starts[-1]) * self.index.partners.dtype.itemsize
        words = sum(side.text.tokens.nbytes + 100 * len(side.keys) for side in self.sides)
        return cells + words + 6 * len(self.index.word_pairs.targets)
