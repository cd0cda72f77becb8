"""Options as frozen dataclasses, checked when they are read from TOML or the command line."""

import dataclasses
import json
import math
import typing
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from fstalign.support.errors import FstalignError, unknown_name

Options = TypeVar("Options")

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def option(
    default: Any,
    meaning: str,
    *,
    within: tuple[float, float] | None = None,
    choices: Sequence[str] = (),
    files: bool = False,
) -> Any:
    """Declare a field. `within` is inclusive; on a tuple the limits apply to each item.

    With `files`, a value may name a file, which is sought first beside the recipe.
    """
    return dataclasses.field(
        default=default, metadata={"meaning": meaning, "within": within, "choices": choices, "files": files}
    )


def option_fields(options_type: Any) -> list[dataclasses.Field[Any]]:
    return list(dataclasses.fields(options_type))


def option_values(options: Any) -> dict[str, Any]:
    return {name: getattr(options, name) for name in option_names(options)}


def option_names(options_type: Any) -> list[str]:
    return [field.name for field in option_fields(options_type)]


def parse_options(options_type: type[Options], values: Mapping[str, Any], section: str) -> Options:
    """Build the dataclass from a table. A bad key or value raises an error that lists the valid ones."""
    fields = {field.name: field for field in option_fields(options_type)}
    checked = {}
    for key, value in values.items():
        if key not in fields:
            raise unknown_name(f"{section} key", key, fields)
        field = fields[key]
        if not _accepts(field, value):
            shown = json.dumps(value, ensure_ascii=False, default=str)
            raise FstalignError(f"{section}.{key} is {shown}, but must be {valid_values(field)}.")
        checked[key] = tuple(value) if _is_list(field) else _item_type(field)(value)
    return options_type(**checked)


def valid_values(field: dataclasses.Field[Any]) -> str:
    choices, within = field.metadata["choices"], field.metadata["within"]
    item = f"one of {', '.join(choices)}" if choices else _KINDS[_item_type(field)]
    if within:
        # A whole number is spelt out, since TOML would read 1e+12 as a float.
        style = ".0f" if _item_type(field) is int else "g"
        item += f" from {within[0]:{style}} to {within[1]:{style}}"
    return f"a list in [brackets], each {item}" if _is_list(field) else item


def _is_list(field: dataclasses.Field[Any]) -> bool:
    return typing.get_origin(field.type) is tuple


def _item_type(field: dataclasses.Field[Any]) -> Any:
    return typing.get_args(field.type)[0] if _is_list(field) else field.type


def _accepts(field: dataclasses.Field[Any], value: Any) -> bool:
    if _is_list(field):
        return isinstance(value, list | tuple) and all(_accepts_item(field, item) for item in value)
    return _accepts_item(field, value)


def _accepts_item(field: dataclasses.Field[Any], value: Any) -> bool:
    kind = _item_type(field)
    if isinstance(value, bool) != (kind is bool):
        return False
    if not isinstance(value, int | float if kind is float else kind):
        return False
    if kind in (int, float):
        low, high = field.metadata["within"] or (-math.inf, math.inf)
        return bool(low <= value <= high)
    return not field.metadata["choices"] or value in field.metadata["choices"]
