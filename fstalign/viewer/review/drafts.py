"""A pair's links as the user has them, and their form in JSON."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import Any

from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.formats.links.jsonl import parsed_record
from fstalign.formats.links.known import KnownLinks
from fstalign.formats.links.records import GoldPair, require_inside
from fstalign.support.errors import FstalignError

LONGEST_PAIR = 200
"""The most words of a side that the page opens."""

_LINK_SETS = "links", "forced", "forbidden", "possible"


def pair_key(pair: GoldPair) -> str:
    """A pair is known by its tokens, so its repeats in a corpus are one pair."""
    return hashlib.sha256(json.dumps(pair[:2]).encode()).hexdigest()[:24]


def pair_fields(pair: GoldPair) -> dict[str, Any]:
    return {"source": list(pair.source), "target": list(pair.target), "corpus_line": pair.line or 0}


def parsed_pair(fields: Any) -> GoldPair:
    pair = parsed_record(0, {**fields, "links": []}).pair if isinstance(fields, dict) else None
    if pair is None:
        raise FstalignError("a pair needs a source and a target.")
    return showable(pair)


def showable(pair: GoldPair) -> GoldPair:
    """The same pair, if the page can show it."""
    if not all(0 < len(side) <= LONGEST_PAIR for side in pair[:2]):
        raise FstalignError(
            f"this pair has {len(pair.source):,} and {len(pair.target):,} words. "
            f"The page shows pairs with 1 to {LONGEST_PAIR} on each side."
        )
    return pair


@dataclass(frozen=True)
class Draft:
    links: Alignment = field(default_factory=Alignment)
    """The sure links: the forced ones, and those that the model chose."""
    forced: Alignment = field(default_factory=Alignment)
    forbidden: Alignment = field(default_factory=Alignment)
    possible: Alignment = field(default_factory=Alignment)
    """The model is neither held to these nor kept from them."""
    grammar: str = ""
    is_solving: bool = True
    """Whether a correction has the other links solved again."""

    @classmethod
    def of_gold(cls, gold: Gold) -> "Draft":
        """Solving is off, since every link of an accepted pair has been checked."""
        return cls(gold.sure, possible=Alignment(gold.possible - gold.sure), is_solving=False)

    @classmethod
    def parse(cls, fields: Any, pair: GoldPair) -> "Draft":
        if not isinstance(fields, dict):
            raise FstalignError("a draft must be an object.")
        sets = [parsed_record(0, {"links": fields.get(name, [])}).links for name in _LINK_SETS]
        for links in sets:
            require_inside(links, (len(pair.source), len(pair.target)), "Reload the page.")
        links, forced, forbidden, possible = sets
        if len(forced | forbidden | possible) < len(forced) + len(forbidden) + len(possible):
            raise FstalignError("a link has two marks. Reload the page.")
        grammar, is_solving = str(fields.get("grammar", "")), bool(fields.get("is_solving", True))
        return cls(links, forced, forbidden, possible, grammar, is_solving).with_links(links)

    def fields(self) -> dict[str, Any]:
        return {**vars(self), **{name: list(getattr(self, name)) for name in _LINK_SETS}}

    def with_links(self, links: Alignment) -> "Draft":
        """The user's marks overrule these links."""
        return replace(self, links=Alignment((links | self.forced) - self.forbidden - self.possible))

    @property
    def known(self) -> KnownLinks:
        return KnownLinks(self.forced, self.forbidden)

    @property
    def gold(self) -> Gold:
        return Gold(self.links, self.possible)
