"""Scores of links A against sure links S and possible links P (Och and Ney, 2003).

precision = |A & P| / |A|      recall = |A & S| / |S|      AER = 1 - (|A & S| + |A & P|) / (|A| + |S|)
F = 1 / (alpha / precision + (1 - alpha) / recall)         (Fraser and Marcu, 2007)
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.files import Gold
from fstalign.formats.links.placing import has_lines, matched_by_line
from fstalign.support.errors import FstalignError, counted


@dataclass(frozen=True)
class Scores:
    """Fractions of 1 over all the pairs scored. Precision with no links is 0, as is recall with no gold."""

    aer: float
    precision: float
    recall: float
    f: float
    pairs: int
    links: int


def evaluate(alignments: Iterable[Iterable[Link]], gold: Sequence[Gold], *, alpha: float = 0.5) -> Scores:
    """Score the first `len(gold)` alignments. `alpha` is the weight of precision in F.

    Gold from `fstalign review` names its lines of the corpus, and scores the alignments of those.
    """
    if not 0 <= alpha <= 1:
        raise FstalignError(f"alpha is {alpha}, but must be from 0 to 1.")
    gold = list(gold)
    if not gold:
        raise FstalignError("the gold has no pairs. Give a line of links for each pair to score.")
    if not all(isinstance(reference, Gold) for reference in gold):
        raise FstalignError("the gold must be a list of Gold. To read a file, call fstalign.read_gold.")
    if has_lines(gold):
        alignments, gold = matched_by_line(list(map(Alignment, alignments)), gold)
    pairs = links = sure = sure_found = possible_found = 0
    for reference, alignment in zip(gold, alignments, strict=False):
        found = Alignment(alignment)
        pairs += 1
        links += len(found)
        sure += len(reference.sure)
        sure_found += sum(link in reference.sure for link in found)
        possible_found += sum(link in reference.possible for link in found)
    if pairs < len(gold):
        raise FstalignError(
            f"the gold has {counted(len(gold), 'pair')}, but there are links for only {pairs:,}. "
            "Align a corpus that starts with all the gold pairs."
        )
    precision = possible_found / links if links else 0.0
    recall = sure_found / sure if sure else 0.0
    aer = 1 - (sure_found + possible_found) / (links + sure) if links + sure else 0.0
    return Scores(aer, precision, recall, _f_measure(precision, recall, alpha), pairs, links)


def _f_measure(precision: float, recall: float, alpha: float) -> float:
    if alpha in (0, 1):
        return precision if alpha else recall
    return 1 / (alpha / precision + (1 - alpha) / recall) if precision and recall else 0.0


def singleton_fertility(
    pairs: Iterable[tuple[Sequence[str], Sequence[str]]], alignments: Iterable[Iterable[Link]]
) -> float | None:
    """The mean number of links of source words that occur once, ignoring case; None if there is none.

    Rare words tend to collect links that belong elsewhere, so lower is usually better. It needs no gold.
    """
    occurrences: Counter[str] = Counter()
    links: Counter[str] = Counter()
    for number, (pair, alignment) in enumerate(itertools.zip_longest(pairs, alignments), 1):
        if pair is None or alignment is None:
            raise FstalignError(
                f"line {number} has {'links but no pair' if pair is None else 'no links'}. Give the "
                "whole corpus and all its links."
            )
        source = [word.lower() for word in (pair[0].split() if isinstance(pair[0], str) else pair[0])]
        occurrences.update(source)
        for position, _ in alignment:
            if position >= len(source):
                raise FstalignError(
                    f"line {number}: the source has no word {position}. Give the corpus that was aligned."
                )
            links[source[position]] += 1
    singletons = [word for word, count in occurrences.items() if count == 1]
    return sum(links[word] for word in singletons) / len(singletons) if singletons else None
