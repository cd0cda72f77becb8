"""Word translation tables: counting one from links, and writing one for other tools."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from fstalign.links.sheets import SHEETS, sheet_lines
from fstalign.links.writers import AlignedPair
from fstalign.support.errors import unknown_name

Word: TypeAlias = str | None
"""None is NULL, which a corpus may also hold as a word."""
Row: TypeAlias = tuple[Word, list[tuple[Word, float]]]
"""A given word, and the probability of each word that it generates."""

_FORMATS = (*SHEETS, "moses", "fast-align")


def counted_rows(pairs: Iterable[AlignedPair], reverse: bool) -> Iterator[Row]:
    """Relative frequencies of links, as in Moses. An unlinked word of either side counts once with NULL."""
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
    for word in sorted(counts, key=lambda word: word or ""):
        total = counts[word].total()
        yield word, [(other, count / total) for other, count in counts[word].items()]


def table_lines(
    rows: Iterable[Row], format: str, reverse: bool, top: int | None, least: float
) -> Iterator[str]:
    """Each given word's `top` entries of at least probability `least`, likeliest first."""
    if format not in _FORMATS:
        raise unknown_name("lexicon format", format, _FORMATS)
    null = "<eps>" if format == "fast-align" else "NULL"
    entries = (
        (given or null, generated or null, probability)
        for given, row in rows
        for generated, probability in sorted(row, key=lambda entry: (-entry[1], entry[0] or ""))[:top]
        if probability >= least and (generated or format != "fast-align")  # which never generates NULL
    )
    if format == "moses":
        return (f"{generated} {given} {_moses_number(value)}\n" for given, generated, value in entries)
    if format == "fast-align":
        return (f"{given}\t{generated}\t{math.log(value):.6g}\n" for given, generated, value in entries)
    sides = ("target", "source") if reverse else ("source", "target")
    return sheet_lines((*sides, "probability"), entries, format)


def _moses_number(probability: float) -> str:
    """Moses's seven decimals, unless they would round to a zero, whose logarithm it takes."""
    return f"{probability:.7f}" if probability >= 1e-7 else f"{probability:.3g}"
