"""Finding and reading recipes, and settings as they are typed."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from fstalign.formats.lines import read_lines
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import PathLike
from fstalign.training.recipe import Recipe

_BUILT_IN = Path(__file__).parent / "recipes"
_DEEPEST_NESTING = 20


class _NotTomlError(Exception):
    pass


def built_in_recipes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}


def recipe_path(recipe: PathLike) -> Path:
    """A built-in name comes before a file of that name."""
    names = built_in_recipes()
    if isinstance(recipe, str) and recipe in names:
        return names[recipe]
    if not isinstance(recipe, str) or Path(recipe).suffix == ".toml" or Path(recipe).exists():
        return Path(recipe)
    raise unknown_name("recipe", str(recipe), [*names, "FILE.toml"])


def load_recipe(recipe: PathLike | Mapping[str, Any], settings: Mapping[str, Any] | None = None) -> Recipe:
    """From a built-in name, a TOML file, or a dict that holds what such a file would."""
    parsed = Recipe.parse("custom", recipe) if isinstance(recipe, Mapping) else _read_recipe(recipe)
    return parsed.with_settings(settings or {})


def _read_recipe(recipe: PathLike) -> Recipe:
    path = recipe_path(recipe)
    text = "\n".join(read_lines(path))
    try:
        parsed = Recipe.parse(path.stem, _toml(text))
    except _NotTomlError as error:
        raise FstalignError(
            f"{path}: not valid TOML: {error}. 'fstalign recipes default' prints a recipe to start from."
        ) from None
    except FstalignError as error:
        raise FstalignError(f"{path}: {error}") from None
    return _with_files_beside(parsed, path.parent)


def _toml(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _NotTomlError("it is nested too deeply") from None
    except ValueError as error:  # A number of thousands of digits raises no TOMLDecodeError.
        raise _NotTomlError(error) from None
    values: list[Any] = [document]
    for _ in range(
        _DEEPEST_NESTING
    ):  # Dotted keys nest with no recursion, but a message could not print them.
        nested = (
            each.values() if isinstance(each, dict) else each
            for each in values
            if isinstance(each, dict | list)
        )
        values = [value for each in nested for value in each]
    if values:
        raise _NotTomlError("it is nested too deeply")
    return document


def _with_files_beside(recipe: Recipe, folder: Path) -> Recipe:
    """A file that a recipe names is sought beside it first, and then from the working folder."""

    def located(name: str) -> str:
        return str(folder / name) if Path(name).suffix and (folder / name).is_file() else name

    stages = []
    for stage in recipe.stages:
        named = {
            field.name: getattr(stage.options, field.name)
            for field in fields(stage.options)
            if field.metadata["files"]
        }
        moved = {
            key: located(value) if isinstance(value, str) else tuple(map(located, value))
            for key, value in named.items()
        }
        stages.append(replace(stage, options=replace(stage.options, **moved)))
    return replace(recipe, stages=tuple(stages))


def parse_setting(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML, or else plain text."""
    key, separator, value = text.partition("=")
    if not separator:
        raise FstalignError(f"the setting {text!r} has no value. Write KEY=VALUE, as in hmm.passes=6.")
    try:
        return key.strip(), _toml(f"value = {value}")["value"]
    except _NotTomlError:
        return key.strip(), _loose_value(value.strip())


def _loose_value(text: str) -> Any:
    """People type .5 and False, which TOML forbids."""
    if re.fullmatch(r"[-+]?(\.[0-9]+|[0-9]+\.)", text):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)
