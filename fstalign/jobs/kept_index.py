"""The index that training built, kept so that aligning the same corpus need not build it again."""

from collections.abc import Callable, Iterable, Iterator

from fstalign.corpus.corpus import Corpus, Cutting
from fstalign.corpus.pairs import Pairs, already_read, cutting_for
from fstalign.corpus.reading import CorpusFile
from fstalign.jobs.executor import Result
from fstalign.jobs.sharded_text import ShardedText
from fstalign.jobs.shards import Shard


class KeptIndex:
    """`pairs` and `cutting` are what training was given."""

    def __init__(self, indexed: Shard | ShardedText, pairs: Pairs, cutting: Cutting) -> None:
        self._indexed, self._cutting = indexed, cutting_for(pairs, cutting)
        self.whole = indexed if isinstance(indexed, Shard) else None
        # Other pairs, such as a list, may have changed by the time that they are aligned.
        self._pairs = pairs if not self.whole and isinstance(pairs, Corpus | CorpusFile) else None

    def is_of(self, pairs: Pairs, cutting: Cutting) -> bool:
        if self.whole:
            return self.whole.corpus is already_read(pairs, cutting)
        return pairs is self._pairs and cutting_for(pairs, cutting) == self._cutting

    def map(self, work: Callable[[Shard], Iterable[Result]]) -> Iterator[Result]:
        """All that `work` gives for each shard, in order."""
        indexed = self._indexed
        return iter(work(indexed)) if isinstance(indexed, Shard) else indexed.map_shards(work)
