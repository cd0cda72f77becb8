"""What a user's template can see, by the name of its parameter, and which kind of site shows it all."""

import inspect
from collections.abc import Callable
from enum import Flag, auto
from typing import Any, NamedTuple

import numpy as np

from fstalign.models.loglinear.features.sites import Associations, Column, Joints, Moves, Positions, Sites
from fstalign.support.errors import FstalignError, unknown_name


class Sees(Flag):
    """What a value depends on, besides the given word and the direction."""

    NOTHING = 0
    TOKEN = auto()
    """Where the given word stands, and in which pair."""
    WORD = auto()
    """The generated word."""
    POSITION = auto()
    """The generated word's position."""
    PREVIOUS = auto()
    """The previous link."""


class Parameter(NamedTuple):
    sees: Sees
    read: Callable[[Any], Column]


PARAMETERS = {
    "direction": Parameter(Sees.NOTHING, lambda at: Column(np.array(0), [at.given_words.direction])),
    "given": Parameter(Sees.NOTHING, lambda at: Column(at.given, at.given_words.strings)),
    "given_class": Parameter(Sees.NOTHING, lambda at: Column(at.given_words.classes[at.given])),
    "generated": Parameter(Sees.WORD, lambda at: Column(at.generated, at.generated_words.strings)),
    "generated_class": Parameter(Sees.WORD, lambda at: Column(at.generated_words.classes[at.generated])),
    "given_position": Parameter(Sees.TOKEN, lambda at: Column(at.given_position)),
    "given_length": Parameter(Sees.TOKEN, lambda at: Column(at.given_length)),
    "generated_length": Parameter(Sees.TOKEN, lambda at: Column(at.generated_length)),
    "given_before": Parameter(Sees.TOKEN, lambda at: at.text.given_rows.at(at.pair, at.given_position - 1)),
    "given_after": Parameter(Sees.TOKEN, lambda at: at.text.given_rows.at(at.pair, at.given_position + 1)),
    "given_sentence": Parameter(Sees.TOKEN, lambda at: Column(at.pair, at.text.given_rows.sentences)),
    "given_tag": Parameter(Sees.TOKEN, lambda at: at.text.given_tags.at(at.pair, at.given_position)),
    "given_tags": Parameter(Sees.TOKEN, lambda at: Column(at.pair, at.text.given_tags.sentences)),
    "generated_position": Parameter(Sees.POSITION, lambda at: Column(at.generated_position)),
    "generated_tag": Parameter(
        Sees.POSITION, lambda at: at.text.generated_tags.at(at.pair, at.generated_position)
    ),
    "previous": Parameter(Sees.PREVIOUS, lambda at: Column(at.previous, at.given_words.strings)),
    "previous_class": Parameter(Sees.PREVIOUS, lambda at: Column(at.given_words.classes[at.previous])),
    "previous_position": Parameter(Sees.PREVIOUS, lambda at: Column(at.previous_position)),
    "previous_tag": Parameter(Sees.PREVIOUS, lambda at: at.text.given_tags.at(at.pair, at.previous_position)),
    "jump": Parameter(Sees.PREVIOUS, lambda at: Column(at.given_position - at.previous_position)),
}
TAG_PARAMETERS = frozenset(name for name in PARAMETERS if "_tag" in name)
_FAST_KINDS = {
    Associations: Sees.WORD,
    Positions: Sees.TOKEN | Sees.POSITION,
    Moves: Sees.TOKEN | Sees.PREVIOUS,
}


def kind_showing(sees: Sees) -> type[Sites]:
    return next((kind for kind, shown in _FAST_KINDS.items() if sees in shown), Joints)


def parameters_of(function: Callable[..., Any]) -> tuple[str, ...]:
    """The parameters to supply. Any other must have a default, which it keeps."""
    names = []
    for name, each in inspect.signature(function).parameters.items():
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if name in PARAMETERS:
            names.append(name)
        elif each.default is each.empty:
            raise unknown_name("parameter", name, PARAMETERS)
    if not names:
        raise FstalignError(f"no parameter says what it sees. Give it some of: {', '.join(PARAMETERS)}.")
    return tuple(names)


def taking_in_order(function: Callable[..., Any], names: tuple[str, ...]) -> Callable[..., Any]:
    """The function, as one that takes just these parameters, by position."""
    signature = inspect.signature(function)
    declared = signature.parameters.values()
    if tuple(each.name for each in declared if each.kind < each.VAR_POSITIONAL)[: len(names)] == names:
        return function
    defaults = {each.name: each.default for each in declared if each.kind is each.POSITIONAL_ONLY}

    def call(*values: Any) -> Any:
        named = dict(zip(names, values, strict=True))
        return function(*[named.pop(name, default) for name, default in defaults.items()], **named)

    return call
