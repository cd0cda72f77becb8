"""To and from NLTK's `AlignedSent` and `Alignment`. Only making one of those needs NLTK."""

import importlib
from collections.abc import Iterable, Sequence
from typing import Any

from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import require_inside
from fstalign.support.errors import FstalignError


def to_nltk(
    links: Iterable[Link],
    source: Sequence[str] | str | None = None,
    target: Sequence[str] | str | None = None,
) -> Any:
    """NLTK's `Alignment`, or with both sentences its `AlignedSent`, whose `words` are the source."""
    try:
        translate = importlib.import_module("nltk.translate")
    except ImportError:
        raise FstalignError("to_nltk needs NLTK. Run: pip install nltk") from None
    links = Alignment(links)
    if source is None and target is None:
        return translate.Alignment(links)
    if source is None or target is None:
        raise FstalignError("an AlignedSent has two sentences. Give both source and target, or neither.")
    words, mots = (side.split() if isinstance(side, str) else list(side) for side in (source, target))
    require_inside(links, (len(words), len(mots)), "Give the sentences that were aligned.")
    return translate.AlignedSent(words, mots, translate.Alignment(links))


def from_nltk(aligned: Any) -> Alignment:
    """The links of NLTK's `AlignedSent` or `Alignment`, without those to NULL, which it writes as None."""
    try:
        return Alignment(
            [link[:2] for link in getattr(aligned, "alignment", aligned) if None not in link[:2]]
        )
    except (TypeError, LookupError, FstalignError):
        raise FstalignError(f"expected one AlignedSent or Alignment of NLTK, not {aligned!r:.80}.") from None
