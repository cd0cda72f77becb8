"""Word translation tables: counting one from links, and writing one for other tools."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, get_args

from fstalign.data.corpus import tokens_of
from fstalign.formats.cells import sheet_lines
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import AlignedPair, Record, unspaced, with_words
from fstalign.formats.writing import Output, write_to
from fstalign.support.errors import FstalignError, check_name
from fstalign.support.types import LexiconFormat, OneDirection, Sentence, is_reverse

Word: TypeAlias = str | None
"""None is NULL, which a corpus may also hold as a word."""
LexiconRow: TypeAlias = tuple[Word, list[tuple[Word, float]]]
"""A given word, and the probability of each word that it generates."""


class LexiconTable:
    """Word translation probabilities, from `Aligner.lexicon` or `count_lexicon`.

    Iterating gives (given word, generated word, probability), with each word's likeliest translation first.
    None stands for NULL. In the forward direction the given word is the source's.
    """

    def __init__(
        self,
        rows: Callable[[], Iterable[LexiconRow]],
        direction: str,
        top: int | None,
        min_probability: float,
    ) -> None:
        self._rows, self._top, self._least = rows, top, min_probability
        self._sides = ("target", "source") if is_reverse(direction) else ("source", "target")
        if top is not None and top < 1:
            raise FstalignError(f"top is {top}, but must be 1 or more.")

    def __iter__(self) -> Iterator[tuple[Word, Word, float]]:
        for given, row in self._rows():
            ranked = sorted(row, key=lambda entry: (-entry[1], entry[0] or ""))[: self._top]
            yield from (
                (given, word, probability) for word, probability in ranked if probability >= self._least
            )

    def write(self, output: Output, *, format: LexiconFormat = "tsv") -> None:
        """Write the table to a file or a binary stream."""
        check_name("lexicon format", format, get_args(LexiconFormat))
        with write_to(output) as stream:
            stream.writelines(line.encode() for line in self._lines(format))

    def _lines(self, format: str) -> Iterator[str]:
        if format == "fast-align":  # That tool never generates NULL.
            return (
                f"{unspaced(given or '<eps>')}\t{unspaced(word)}\t{math.log(value):.6g}\n"
                for given, word, value in self
                if word
            )
        entries = ((given or "NULL", generated or "NULL", value) for given, generated, value in self)
        if format == "moses":
            return (
                f"{unspaced(generated)} {unspaced(given)} {_moses_number(value)}\n"
                for given, generated, value in entries
            )
        return sheet_lines((*self._sides, "probability"), entries, format)


def count_lexicon(
    pairs: Iterable[tuple[Sentence, Sentence]],
    alignments: Iterable[Iterable[Link]],
    *,
    direction: OneDirection = "forward",
    top: int | None = None,
    min_probability: float = 0.0,
) -> LexiconTable:
    """Count translation probabilities from any aligner's links. The options are as in `Aligner.lexicon`."""
    records = (Record(number, Alignment(links)) for number, links in enumerate(alignments, 1))
    words = ((tokens_of(source), tokens_of(target)) for source, target in pairs)
    linked = map(Record.aligned_pair, with_words("the alignments", records, words, whole=True))
    return counted_lexicon(linked, direction, top, min_probability)


def counted_lexicon(
    pairs: Iterable[AlignedPair], direction: str, top: int | None, least: float
) -> LexiconTable:
    """Relative frequencies of links, as in Moses. An unlinked word of either side counts once with NULL."""
    reverse = is_reverse(direction)
    counts: dict[Word, Counter[Word]] = defaultdict(Counter)
    for pair in pairs:
        given, generated = (pair.target, pair.source) if reverse else (pair.source, pair.target)
        links = [(j, i) for i, j in pair.links] if reverse else list(pair.links)
        for i, j in links:
            counts[given[i]][generated[j]] += 1
        for i in set(range(len(given))).difference(i for i, _ in links):
            counts[given[i]][None] += 1
        for j in set(range(len(generated))).difference(j for _, j in links):
            counts[None][generated[j]] += 1
    rows: list[LexiconRow] = []
    for word in sorted(counts, key=lambda word: word or ""):
        total = counts[word].total()
        rows.append((word, [(other, count / total) for other, count in counts[word].items()]))
    return LexiconTable(lambda: rows, direction, top, least)


def _moses_number(probability: float) -> str:
    """Moses's seven decimals, unless they would round to a zero, whose logarithm it takes."""
    return f"{probability:.7f}" if probability >= 1e-7 else f"{probability:.3g}"
