"""The arguments that name a corpus and say how to read it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fstalign.cli import arguments

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus


@dataclass(frozen=True)
class Reading:
    corpus: arguments.CorpusFile
    target: arguments.TargetFile = None

    @property
    def files(self) -> list[str | None]:
        return [self.corpus, self.target]

    def read(self) -> "Corpus":
        from fstalign.corpus.reading import read_corpus

        return read_corpus(self.corpus, self.target)

    def chunks(self) -> Iterator["Corpus"]:
        from fstalign.corpus.reading import read_chunks

        return read_chunks(self.corpus, self.target)
