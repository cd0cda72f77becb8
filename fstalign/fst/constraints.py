"""The built-in grammars that judge each link alone, restated as rules for masks. They need no pynini."""

import inspect
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from fstalign.data.known_links import PositionError, Rules
from fstalign.formats.links.alignment import Link
from fstalign.fst.arcs import Fst, require_pynini
from fstalign.fst.pair import Pair
from fstalign.support.errors import FstalignError
from fstalign.support.plugins import blaming, find_file, load_function
from fstalign.support.types import PathLike

_POSITIONS = range(2**31)


def _force(source: int, target: int) -> Rules:
    return Rules(required=(_link(source, target),))


def _forbid(source: int, target: int) -> Rules:
    return Rules(forbidden=(_link(source, target),))


def _known(forced: Iterable[Link], forbidden: Iterable[Link] = ()) -> Rules:
    return Rules(
        forced=tuple(_link(*each) for each in forced), forbidden=tuple(_link(*each) for each in forbidden)
    )


def _span(source_first: int, source_last: int, target_first: int, target_last: int) -> Rules:
    corners = _link(source_first, target_first), _link(source_last, target_last)
    if source_last < source_first or target_last < target_first:
        raise FstalignError("a span ends before it starts. Give each side's first word, and then its last.")
    return Rules(spans=(corners,))


def _link(source: int, target: int) -> Link:
    for side, position in ("source", source), ("target", target):
        if not isinstance(position, numbers.Integral) or int(position) not in _POSITIONS:
            raise FstalignError(f"the {side} has no position {position!r}. Count its words from 0.")
    return int(source), int(target)


AS_RULES: dict[str, Callable[..., Rules]] = {
    "force": _force,
    "forbid": _forbid,
    "known": _known,
    "span": _span,
}


Restriction: TypeAlias = Callable[[Pair], Fst] | Fst
"""What `intersect` takes: an acceptor, or a function from a pair to one, such as a Constraint."""


@dataclass(frozen=True)
class Constraint:
    """A grammar with its arguments. Called with a Pair, it returns the acceptor. `a & b` demands both."""

    description: str
    _build: Callable[[Pair], Fst]
    _rules: Rules | None = None
    """The same demand as a mask, if it can be one."""
    _parts: tuple[Restriction, ...] = field(default=(), compare=False)
    """What `&` joined to make it."""

    def __call__(self, pair: Pair) -> Fst:
        return self._build(pair)

    def __and__(self, other: Restriction) -> "Constraint":
        def both(pair: Pair) -> Fst:
            return require_pynini().intersect(acceptor_for(self, pair), acceptor_for(other, pair))

        return Constraint(describe([self, other]), both, _parts=(self, other))

    def __repr__(self) -> str:
        return f"<Constraint {self.description}>"


def constraint(grammar: PathLike, *arguments: Any, **named: Any) -> Constraint:
    """A built-in grammar, or a .py file that defines `grammar(pair, ...)`, with its arguments.

    >>> constraint("force", 1, 2) & constraint("monotone")
    <Constraint force:1,2 & monotone>
    """
    path = find_file(grammar, "constraints", "constraint")
    # A grammar's file imports pynini, which one that can be a mask needs only for a lattice.
    as_rules = AS_RULES.get(str(grammar))
    signature = inspect.signature(as_rules or partial(_grammar_in(path), None))
    try:
        signature.bind(*arguments, **named)
    except TypeError as error:
        parameters = ",".join(signature.parameters).upper()
        usage = f"{grammar}:{parameters}" if parameters else grammar
        raise FstalignError(f"{grammar}: {error}. Write {usage}") from None
    with blaming(path):
        rules = as_rules(*arguments, **named) if as_rules else None

    def build(pair: Pair) -> Fst:
        function = _grammar_in(path)
        with blaming(path):
            try:
                return _checked(function(pair, *arguments, **named))
            except PositionError as error:  # It keeps its class, since a corpus goes on after it.
                outside = PositionError(f"{path.stem}: {error}")
        raise outside

    shown = ",".join([*map(str, arguments), *(f"{key}={value}" for key, value in named.items())])
    return Constraint(f"{path.stem}:{shown}" if shown else path.stem, build, rules)


def _grammar_in(path: Path) -> Callable[..., Fst]:
    require_pynini()
    return load_function(path, "grammar")


def split_rules(restrictions: Iterable[Restriction]) -> tuple[Rules, list[Restriction]]:
    """What masks can enforce, and the other restrictions, which need OpenFst."""
    rules, others = Rules(), []
    for each in restrictions:
        if isinstance(each, Constraint) and (each._rules or each._parts):
            own, rest = (each._rules, []) if each._rules else split_rules(each._parts)
            rules = rules.joined(own)
            others += rest
        else:
            others.append(each)
    return rules, others


def parse_constraint(text: str) -> Constraint:
    """`NAME`, `NAME:1,2` or `FILE.py:1,2`. An argument that looks like a number is one."""
    name, colon, listed = text.rpartition(":")
    if not colon or text.endswith(".py"):
        return constraint(text)
    return constraint(name, *(_number_or_text(item.strip()) for item in listed.split(",")))


def _number_or_text(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def describe(restrictions: Iterable[Restriction]) -> str:
    return " & ".join(
        getattr(each, "description", getattr(each, "__name__", "an acceptor")) for each in restrictions
    )


def acceptor_for(restriction: Restriction, pair: Pair) -> Fst:
    """The restriction as a `log64` acceptor with one path for each string.

    Two paths for a string would count its alignment twice, so any other acceptor is determinised.
    """
    pynini = require_pynini()
    fst = _checked(restriction(pair) if callable(restriction) else restriction).copy()
    fst.set_input_symbols(None).set_output_symbols(None)
    if not _has(fst, pynini.I_DETERMINISTIC | pynini.NO_EPSILONS):
        if _has(fst, pynini.UNWEIGHTED):
            fst = pynini.arcmap(fst, map_type="to_std")
        # Cut to the sentence's length it has no cycles, so determinising is sure to end.
        length = pynini.arcmap(pair.any ** len(pair.generated), map_type=_CONVERSIONS[fst.arc_type()])
        fst = pynini.determinize(pynini.intersect(length.rmepsilon(), fst.rmepsilon(delta=1e-9)), delta=1e-9)
    return pynini.arcmap(fst, map_type="to_log64").arcsort("olabel")


_CONVERSIONS = {"standard": "identity", "log": "to_log", "log64": "to_log64"}


def _has(fst: Fst, properties: Any) -> bool:
    return bool(fst.properties(properties, True) == properties)


def _checked(fst: Any) -> Fst:
    pynini = require_pynini()
    if not isinstance(fst, pynini.Fst):
        raise FstalignError(
            f"a constraint must be a pynini acceptor or come from fstalign.constraint, not {fst!r:.60}. "
            "Give several as separate arguments."
        )
    if not _has(fst, pynini.ACCEPTOR):
        raise FstalignError(
            "a constraint must be an acceptor, not a transducer. Call .project('input') on it."
        )
    return fst
