"""Carrying token labels across links."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from fstalign.links.alignment import Alignment, Link
from fstalign.links.records import require_inside
from fstalign.support.errors import FstalignError

OUTSIDE = "O"
_SPAN_LABEL = re.compile(r"([BIELSU])(-.+)|([BI])")


def spans_of(labels: Sequence[str]) -> list[tuple[str, range]]:
    """Each span's type, with its hyphen, and its words. An I that continues nothing starts a span."""
    spans: list[tuple[str, range]] = []
    open_kind = None
    for position, label in enumerate(labels):
        if not (match := _SPAN_LABEL.fullmatch(label)):
            open_kind = None
            continue
        prefix, kind = label[0], match[2] or ""
        start = spans.pop()[1].start if prefix in "IEL" and kind == open_kind else position
        spans.append((kind, range(start, position + 1)))
        open_kind = kind if prefix in "BI" else None
    return spans


def is_plain(label: str) -> bool:
    """Whether it is a label of one word, such as a part of speech, and neither O nor part of a span."""
    return label != OUTSIDE and not _SPAN_LABEL.fullmatch(label)


def write_span(labels: list[str], kind: str, words: range) -> None:
    labels[words.start : words.stop] = [f"{'B' if word == words.start else 'I'}{kind}" for word in words]


def checked_labels(labels: Sequence[str] | str) -> list[str]:
    labels = labels.split() if isinstance(labels, str) else list(labels)
    if not all(isinstance(label, str) for label in labels):
        raise FstalignError(
            f"labels must be strings such as 'B-PER', not {labels!r:.60}. Look up their names."
        )
    return labels


def project(
    labels: Sequence[str] | str, links: Iterable[Link], target_length: int, *, max_gap: int = 2
) -> list[str]:
    """A label for each target word, from a label for each source word.

    A span (BIO, IOB1, BIOES or BILOU) becomes at most one BIO span, which may bridge `max_gap` words in a
    row. Any other label, such as a part of speech, goes to the linked words. The rest get O.

    >>> project(["O", "B-LOC", "I-LOC"], [(0, 3), (1, 2), (2, 0)], 4)
    ['B-LOC', 'I-LOC', 'I-LOC', 'O']
    """
    labels = checked_labels(labels)
    if max_gap < 0:
        raise FstalignError(f"max_gap is {max_gap}, but must be at least 0.")
    links = Alignment(links)
    require_inside(links, (len(labels), target_length), "Give a label for each source word.")
    targets, votes = defaultdict(list), defaultdict[int, Counter[str]](Counter)
    for i, j in links:
        targets[i].append(j)
        if is_plain(labels[i]):
            votes[j][labels[i]] += 1
    projected = [votes[j].most_common(1)[0][0] if j in votes else OUTSIDE for j in range(target_length)]
    reached = [(kind, sorted(j for i in words for j in targets[i])) for kind, words in spans_of(labels)]
    taken: set[int] = set()
    for kind, positions in sorted(reached, key=lambda span: -len(span[1])):
        if words := _best_stretch(positions, taken, max_gap):
            taken.update(words)
            write_span(projected, kind, words)
    return projected


def _best_stretch(positions: list[int], taken: set[int], max_gap: int) -> range:
    """The free stretch with most links, so that one stray link does not swallow the sentence."""
    stretches: list[list[int]] = []
    for position in positions:
        if position in taken:
            continue
        if (
            stretches
            and position - stretches[-1][-1] <= max_gap + 1
            and taken.isdisjoint(range(stretches[-1][-1], position))
        ):
            stretches[-1].append(position)
        else:
            stretches.append([position])
    best = max(stretches, key=len, default=None)
    return range(best[0], best[-1] + 1) if best else range(0)
