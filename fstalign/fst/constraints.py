"""Constraints: acceptors of the choices that a path may make, and their algebra."""

import functools
import inspect
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from fstalign.data.known_links import PositionError, Rules
from fstalign.formats.links.alignment import Link
from fstalign.fst.arcs import Fst, require_pynini
from fstalign.fst.pair import Pair
from fstalign.support.errors import FstalignError
from fstalign.support.plugins import blaming, find_file, load_function
from fstalign.support.types import PathLike

Item = TypeVar("Item")

Restriction: TypeAlias = Callable[[Pair], Fst] | Fst
"""What `intersect` takes: an acceptor, or a function from a pair to one, such as a Constraint."""

_POSITIONS = range(2**31)
_CONVERSIONS = {"standard": "identity", "log": "to_log", "log64": "to_log64"}


class NoPathError(FstalignError):
    """Constraints, or a topology, rule out every alignment."""


@dataclass(frozen=True)
class Constraint:
    """A grammar with its arguments. Called with a Pair, it returns the acceptor. It pickles.

    `a & b` demands both, `a | b` either, and `~a` accepts the alignments that `a` rejects.
    """

    description: str
    _build: Callable[[Pair], Fst]
    _rules: Rules | None = None
    """The same demand as a mask, if it can be one."""
    _operator: str = ""
    _parts: tuple[Restriction, ...] = field(default=(), compare=False)
    _reads_words: bool = True
    """False if the acceptor is known to depend only on the lengths of the pair."""

    def __call__(self, pair: Pair) -> Fst:
        return self._build(pair)

    def __and__(self, other: Restriction) -> "Constraint":
        return _combined("&", intersection, self, other)

    def __or__(self, other: Restriction) -> "Constraint":
        return _combined("|", _union, self, other)

    def __invert__(self) -> "Constraint":
        return _combined("~", _complement, self)

    def __repr__(self) -> str:
        return f"<Constraint {self.description}>"


def constraint(grammar: PathLike, *arguments: Any, **named: Any) -> Constraint:
    """A built-in grammar, or a .py file that defines `grammar(pair, ...)`, with its arguments.

    >>> constraint("force", 1, 2) & ~(constraint("monotone") | constraint("max_jump", 1))
    <Constraint force:1,2 & ~(monotone | max_jump:1)>
    """
    path = find_file(grammar, "constraints", "constraint")
    # A grammar's file imports pynini, which one that can be a mask needs only for a lattice.
    as_rules = _AS_RULES.get(str(grammar))
    signature = inspect.signature(as_rules or partial(_grammar_in(path), None))
    try:
        signature.bind(*arguments, **named)
    except TypeError as error:
        parameters = ",".join(signature.parameters).upper()
        usage = f"{grammar}:{parameters}" if parameters else grammar
        raise FstalignError(f"{grammar}: {error}. Write {usage}") from None
    with blaming(path):
        rules = as_rules(*arguments, **named) if as_rules else None

    shown = ",".join([*map(str, arguments), *(f"{key}={value}" for key, value in named.items())])
    build, is_built_in = partial(_run_grammar, path, arguments, named), Path(grammar).suffix != ".py"
    return Constraint(
        f"{path.stem}:{shown}" if shown else path.stem, build, rules, _reads_words=not is_built_in
    )


def _grammar_in(path: Path) -> Callable[..., Fst]:
    require_pynini()
    return load_function(path, "grammar")


def _run_grammar(path: Path, arguments: Sequence[Any], named: dict[str, Any], pair: Pair) -> Fst:
    function = _grammar_in(path)
    with blaming(path):
        try:
            return _checked(function(pair, *arguments, **named))
        except PositionError as error:  # It keeps its class, since a corpus goes on after it.
            outside = PositionError(f"{path.stem}: {error}")
    raise outside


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


def _combined(operator: str, build: Callable[..., Fst], *parts: Restriction) -> Constraint:
    description = "~" * (operator == "~") + describe(parts, operator)
    return Constraint(description, partial(build, parts), None, operator, parts, reads_words(parts))


def intersection(parts: Sequence[Restriction], pair: Pair) -> Fst:
    """Their costs add up."""
    return functools.reduce(require_pynini().intersect, (acceptor_for(each, pair) for each in parts))


def _union(parts: Sequence[Restriction], pair: Pair) -> Fst:
    """It is tropical, so an alignment that both accept counts once, at the lower of its costs."""
    pynini = require_pynini()
    return pynini.union(*(pynini.arcmap(acceptor_for(each, pair), map_type="to_std") for each in parts))


def _complement(parts: Sequence[Restriction], pair: Pair) -> Fst:
    pynini = require_pynini()
    accepted = pynini.arcmap(
        pynini.arcmap(_drop_impossible_arcs(intersection(parts, pair)), map_type="rmweight"),
        map_type="to_std",
    )
    return pynini.difference(pair.any.star, accepted)


def describe(restrictions: Sequence[Restriction], operator: str = "&") -> str:
    """The restrictions joined by the operator, with the brackets that they need."""

    def described(each: Restriction) -> str:
        name = getattr(each, "description", getattr(each, "__name__", "an acceptor"))
        is_looser = getattr(each, "_operator", "") in {"&": ["|"], "|": [], "~": ["&", "|"]}[operator]
        return f"({name})" if is_looser and (operator == "~" or len(restrictions) > 1) else name

    return f" {operator} ".join(map(described, restrictions))


def reads_words(restrictions: Iterable[Restriction]) -> bool:
    return any(callable(each) and getattr(each, "_reads_words", True) for each in restrictions)


def conjuncts(restrictions: Iterable[Restriction]) -> list[Restriction]:
    """The same demands, with each `a & b` taken apart."""
    return [
        part
        for each in restrictions
        for part in (conjuncts(each._parts) if getattr(each, "_operator", "") == "&" else [each])  # type: ignore[union-attr]
    ]


def split_rules(restrictions: Iterable[Restriction]) -> tuple[Rules, list[Restriction]]:
    """What masks can enforce, and the other restrictions, which need their acceptors."""
    rules, grammars = Rules(), []
    for each in conjuncts(restrictions):
        if isinstance(each, Constraint) and each._rules:
            rules = rules.joined(each._rules)
        else:
            grammars.append(each)
    return rules, grammars


def conflict_among(demands: Sequence[Item], has_path: Callable[[list[Item]], bool]) -> list[Item]:
    """Of demands that leave no path, some that still leave none, and of which each is needed for that."""
    kept = list(range(len(demands)))
    for number in reversed(range(len(demands))):
        others = [each for each in kept if each != number]
        if others and not has_path([demands[each] for each in others]):
            kept = others
    return [demands[each] for each in kept]


def no_path(conflict: str, note: str = "") -> NoPathError:
    return NoPathError(f"the constraints leave no path ({conflict}). Drop or loosen one. {note}".rstrip())


def acceptor_for(restriction: Restriction, pair: Pair) -> Fst:
    """The restriction as a `log64` acceptor with one path for each string.

    Two paths for a string would count its alignment twice, so any other acceptor is determinised.
    """
    pynini = require_pynini()
    fst = _checked(restriction(pair) if callable(restriction) else restriction).copy()
    fst.set_input_symbols(None).set_output_symbols(None)
    is_deterministic = _has(fst, pynini.I_DETERMINISTIC | pynini.NO_EPSILONS)
    if not is_deterministic and _has(_drop_impossible_arcs(fst), pynini.UNWEIGHTED):
        fst = pynini.determinize(pynini.arcmap(fst, map_type="to_std").rmepsilon()).minimize()
    elif not is_deterministic:
        # Cut to the sentence's length it has no cycles, so determinising its weights is sure to end.
        length = pynini.arcmap(pair.any ** len(pair.generated), map_type=_CONVERSIONS[fst.arc_type()])
        fst = pynini.determinize(pynini.intersect(length.rmepsilon(), fst.rmepsilon(delta=1e-9)), delta=1e-9)
    return pynini.arcmap(fst, map_type="to_log64").arcsort("olabel")


def _drop_impossible_arcs(fst: Fst) -> Fst:
    """OpenFst cannot determinise an arc of infinite cost, and would take it for a path in a complement."""
    zero = require_pynini().Weight.zero(fst.weight_type())
    for state in fst.states():
        if len(arcs := [arc for arc in fst.arcs(state) if arc.weight != zero]) < fst.num_arcs(state):
            fst.delete_arcs(state)
            for arc in arcs:
                fst.add_arc(state, arc)
    return fst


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


# The built-in grammars that judge each link alone are restated as rules for masks, which need no pynini.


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


_AS_RULES: dict[str, Callable[..., Rules]] = {
    "force": _force,
    "forbid": _forbid,
    "known": _known,
    "span": _span,
}
