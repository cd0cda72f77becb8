"""The index that training built, kept so that aligning the same corpus need not build it again."""

from collections.abc import Callable, Iterable, Iterator

from fstalign.data.corpus import Corpus, Tokenization
from fstalign.data.corpus_file import CorpusFile
from fstalign.data.executor import Result
from fstalign.data.inputs import Pairs, already_read, cutting_for
from fstalign.training.sharded_text import ShardedText
from fstalign.training.shards import Shard


class KeptIndex:
    """`pairs` and `cutting` are what training was given."""

    def __init__(self, indexed: Shard | ShardedText, pairs: Pairs, tokenization: Tokenization) -> None:
        self._indexed, self._tokenization = indexed, cutting_for(pairs, tokenization)
        self.whole = indexed if isinstance(indexed, Shard) else None
        # Other pairs, such as a list, may have changed by the time that they are aligned.
        self._pairs = pairs if not self.whole and isinstance(pairs, Corpus | CorpusFile) else None

    def is_of(self, pairs: Pairs, tokenization: Tokenization) -> bool:
        if self.whole:
            return self.whole.corpus is already_read(pairs, tokenization)
        return pairs is self._pairs and cutting_for(pairs, tokenization) == self._tokenization

    def map(self, work: Callable[[Shard], Iterable[Result]]) -> Iterator[Result]:
        """All that `work` gives for each shard, in order."""
        indexed = self._indexed
        return iter(work(indexed)) if isinstance(indexed, Shard) else indexed.map_shards(work)
