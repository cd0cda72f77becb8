"""Phrase pairs that are consistent with a pair's links (Koehn, Och and Marcu, 2003)."""

from collections import Counter
from collections.abc import Iterable, Iterator

from fstalign.formats.cells import SHEETS, sheet_lines
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import AlignedPair, require_inside, with_unspaced_tokens
from fstalign.support.errors import FstalignError, check_name

_FORMATS = (*SHEETS, "moses")


def phrase_pairs(
    links: Iterable[Link], source_length: int, target_length: int, *, max_length: int = 7, tight: bool = False
) -> list[tuple[slice, slice]]:
    """Each (source span, target span) that holds a link, and has no word linked outside it.

    No span is longer than `max_length`. A `tight` one starts and ends with linked words.

    >>> phrase_pairs([(0, 1), (1, 0)], 2, 2, max_length=1)
    [(slice(0, 1, None), slice(1, 2, None)), (slice(1, 2, None), slice(0, 1, None))]
    """
    if max_length < 1:
        raise FstalignError(f"max_length is {max_length}, but must be at least 1.")
    links = Alignment(links)
    require_inside(links, (source_length, target_length), "Give this pair's links and lengths.")
    targets: list[list[int]] = [[] for _ in range(source_length)]
    fertility = [0] * target_length
    for i, j in links:
        targets[i].append(j)
        fertility[j] += 1
    found = []
    for start in range(source_length):
        inside: list[int] = []
        for stop in range(start + 1, min(start + max_length, source_length) + 1):
            inside += targets[stop - 1]
            if not inside or (tight and not (targets[start] and targets[stop - 1])):
                continue
            low, high = min(inside), max(inside) + 1
            if high - low > max_length:
                break
            if sum(fertility[low:high]) == len(inside):  # no link enters from outside
                spans = [slice(low, high)] if tight else _widened(low, high, fertility, max_length)
                found += [(slice(start, stop), span) for span in spans]
    return found


def _widened(low: int, high: int, fertility: list[int], max_length: int) -> Iterator[slice]:
    """The span with any of the unlinked words beside it."""
    first, last = low, high
    while first > max(high - max_length, 0) and not fertility[first - 1]:
        first -= 1
    while last < min(low + max_length, len(fertility)) and not fertility[last]:
        last += 1
    for start in range(first, low + 1):
        for stop in range(high, min(last, start + max_length) + 1):
            yield slice(start, stop)


def phrase_lines(pairs: Iterable[AlignedPair], format: str, max_length: int, tight: bool) -> Iterator[str]:
    """A table of counts and relative frequencies, or for moses a line for each occurrence."""
    check_name("phrase format", format, _FORMATS)
    counts: Counter[tuple[str, str]] = Counter()
    for pair in map(with_unspaced_tokens, pairs) if format == "moses" else pairs:
        links = list(pair.links)
        for left, right in phrase_pairs(
            links, len(pair.source), len(pair.target), max_length=max_length, tight=tight
        ):
            source, target = " ".join(pair.source[left]), " ".join(pair.target[right])
            if format == "moses":
                inside = (
                    f"{i - left.start}-{j - right.start}" for i, j in links if left.start <= i < left.stop
                )
                yield f"{source} ||| {target} ||| {' '.join(inside)}\n"
            else:
                counts[source, target] += 1
    if format != "moses":
        header = ("source", "target", "count", "p(target|source)", "p(source|target)")
        yield from sheet_lines(header, _scored(counts), format)


def _scored(counts: Counter[tuple[str, str]]) -> Iterator[tuple[str, str, int, float, float]]:
    sources, targets = Counter[str](), Counter[str]()
    for (source, target), count in counts.items():
        sources[source] += count
        targets[target] += count
    ranked = sorted(counts.items(), key=lambda item: (item[0][0], -item[1], item[0][1]))
    for (source, target), count in ranked:
        yield source, target, count, count / sources[source], count / targets[target]
