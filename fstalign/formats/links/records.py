"""One pair's links with what else is known of the pair, and matching such records to a corpus."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from fstalign.formats.lines import at_line
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.streams import display_name, line_error, warn
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import PathLike

Spans: TypeAlias = Sequence[tuple[int, int]]
Words: TypeAlias = tuple[Sequence[str], Sequence[str]]
Lines: TypeAlias = Iterable[tuple[int, str]]
"""A file's lines, each with its number from 1."""

_LONGEST_GAP = 100_000  # a mistyped pair number must not become a billion empty pairs


@dataclass(frozen=True)
class AlignedPair:
    """A pair's tokens and its links, as `Aligner.align_stream` gives them.

    `probabilities` has each link's posterior, in the order of `links`. `offsets` has a list for the source
    and one for the target, with each token's (start, end) in characters. `scores` has each direction's score.
    """

    source: Sequence[str]
    target: Sequence[str]
    links: Alignment
    probabilities: Sequence[float] | None = None
    offsets: tuple[Spans, Spans] | None = None
    scores: Mapping[str, float] | None = None


class GoldPair(NamedTuple):
    """The sentence pair that gold links are for."""

    source: tuple[str, ...]
    target: tuple[str, ...]
    line: int | None = None
    """Its place, from 1, in the corpus that was reviewed. 0 if it had none, and None if that is unknown."""


class Record(NamedTuple):
    """What a link file holds for one pair, whatever its format."""

    line: int
    """Where the pair starts in its file."""
    links: Alignment = Alignment()
    doubtful: Alignment = Alignment()
    """The links that are possible and not sure."""
    probabilities: Mapping[Link, float] | None = None
    words: Words | None = None
    offsets: tuple[Spans, Spans] | None = None
    pair: GoldPair | None = None
    """Only JSON Lines names its pairs. Any other format is for a corpus's first pairs."""

    @property
    def sure(self) -> Alignment:
        return Alignment(self.links - self.doubtful) if self.doubtful else self.links

    def aligned_pair(self) -> AlignedPair:
        known, (source, target) = self.probabilities, self.words or ((), ())
        probabilities = None if known is None else [known[link] for link in self.links]
        return AlignedPair(source, target, self.links, probabilities, self.offsets)

    def transposed(self) -> "Record":
        return Record(
            self.line,
            transposed(self.links),
            transposed(self.doubtful),
            self.probabilities and {(j, i): value for (i, j), value in self.probabilities.items()},
            self.words and (self.words[1], self.words[0]),
            self.offsets and (self.offsets[1], self.offsets[0]),
            self.pair and GoldPair(self.pair.target, self.pair.source, self.pair.line),
        )


def unspaced(token: str) -> str:
    """The token with `_` for any white space, which a tag in raw text may hold."""
    return "_".join(token.split())


def with_unspaced_tokens(pair: AlignedPair) -> AlignedPair:
    return replace(pair, source=list(map(unspaced, pair.source)), target=list(map(unspaced, pair.target)))


def transposed(links: Iterable[Link]) -> Alignment:
    return Alignment((j, i) for i, j in links)


def shifted(links: Iterable[Link], source: int, target: int) -> Alignment:
    return Alignment((i + source, j + target) for i, j in links)


def require_inside(links: Iterable[Link], lengths: tuple[int, int], cure: str) -> None:
    for i, j in links:
        if not (0 <= i < lengths[0] and 0 <= j < lengths[1]):
            raise FstalignError(
                f"the 0-based link {i}-{j} lies outside a pair of {lengths[0]} and {lengths[1]} words. {cure}"
            )


def in_order(
    path: PathLike, numbered: Mapping[int, Record], first: int | None, corpus: Sized | None = None
) -> Iterator[Record]:
    """A record for every number from `first`, so that a pair which the file leaves out shifts no other."""
    if not numbered:
        return
    numbers = sorted(numbered)
    if corpus and first is None and (matched := _matched(path, numbered, corpus)):
        yield from matched
        return
    if first is None:
        first = numbers[0]
        if first > 1:
            warn(path, f"taking pair {first} as the first. If earlier ones have no links, give --first 1.")
    if numbers[0] < first:
        problem = f"pair {numbers[0]} comes before the first, {first}. Lower --first."
        raise line_error(path, numbered[numbers[0]].line, problem)
    for before, number in itertools.pairwise([first, *numbers]):
        if number - before > _LONGEST_GAP:
            problem = f"the pair numbers jump from {before} to {number}. Number the pairs as in the corpus."
            raise line_error(path, numbered[number].line, problem)
    if missing := numbers[-1] - first + 1 - len(numbers):
        example = next(number for number in itertools.count(first) if number not in numbered)
        warn(
            path,
            f"no entry for {counted(missing, 'pair')}, such as {example}. Each is read as having no links.",
        )
    record = numbered[numbers[0]]
    for number in range(first, numbers[-1] + 1):
        record = numbered.get(number) or Record(record.line)
        yield record


def _matched(path: PathLike, numbered: Mapping[int, Record], corpus: Sized) -> list[Record]:
    """The records placed by the corpus's pair numbers. Empty unless the corpus skips numbers too."""
    numbers = getattr(corpus, "numbers", ())  # A list of links has none.
    places = {number: place for place, number in reversed(list(enumerate(numbers)))}
    if numbered.keys() <= places.keys():
        records = [Record(1)] * (max(places[number] for number in numbered) + 1)
        for number, record in numbered.items():
            records[places[number]] = record
        if missing := len(records) - len(numbered):
            warn(
                path,
                f"no entry for {counted(missing, 'pair')} of the corpus. Each is read as having no links.",
            )
        return records
    if len(numbered) == len(corpus) <= max(numbered) - min(numbered):
        warn(
            path,
            f"the numbers have gaps, so the {len(numbered):,} entries are matched to as many pairs in order.",
        )
        return [numbered[number] for number in sorted(numbered)]
    return []


def with_words(
    path: PathLike, records: Iterable[Record], pairs: Iterable[Words], whole: bool
) -> Iterator[Record]:
    """Records with the corpus's words, which they must fit. Unless `whole`, the corpus may be longer."""
    cure = "Give the corpus that was aligned, tokenised the same way, with --raw if it was cut as raw text."
    pairs, count = iter(pairs), 0
    for count, record in enumerate(records, 1):
        with at_line(path, record.line):
            if (words := next(pairs, None)) is None:
                raise FstalignError(f"the corpus has only {counted(count - 1, 'pair')}. {cure}")
            lengths = len(words[0]), len(words[1])
            if record.words and any(record.words) and (stated := tuple(map(len, record.words))) != lengths:
                raise FstalignError(
                    f"pair {count} has {stated} words here, but {lengths} in the corpus. {cure}"
                )
            require_inside(
                record.links, lengths, f"{cure} For 1-based or swapped links, see 'fstalign convert'."
            )
        yield record._replace(words=words)
    if whole and (more := sum(1 for _ in pairs)):
        raise FstalignError(
            f"{display_name(path)} has links for {counted(count, 'pair')}, but the corpus has "
            f"{count + more:,}. {cure}"
        )
