"""Finding recipes, reading them, and changing their keys by name."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.files import read_lines
from fstalign.support.types import PathLike
from fstalign.training.recipe import SECTIONS, Recipe

_BUILT_IN = Path(__file__).parent / "recipes"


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


def load_recipe(recipe: PathLike, settings: Mapping[str, Any] | None = None) -> Recipe:
    path = recipe_path(recipe)
    text = "\n".join(read_lines(path))
    try:
        parsed = Recipe.parse(path.stem, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise FstalignError(
            f"{path}: not valid TOML: {error}. 'fstalign recipes default' prints a recipe to start from."
        ) from None
    except FstalignError as error:
        raise FstalignError(f"{path}: {error}") from None
    return with_settings(_with_files_beside(parsed, path.parent), settings or {})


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


def with_settings(recipe: Recipe, settings: Mapping[str, Any]) -> Recipe:
    """A key is `section.key`, `model.key`, `stage.N.key` (from 1), or bare for every place that has it."""
    document = recipe.document()
    places = [(name, document[name]) for name in SECTIONS]
    places += [(stage["model"], stage) for stage in document["stage"]]
    numbered = [(f"stage.{number}", stage) for number, stage in enumerate(document["stage"], 1)]
    # Tapers go last, so that one asked for outlives the reset below.
    for setting, value in sorted(settings.items(), key=lambda item: item[0].endswith("taper_from")):
        place, _, key = setting.rpartition(".")
        tables = [table for name, table in places + numbered if place in ("", name) and key in table]
        if not tables or key == "model":
            alike = numbered if place.startswith("stage") else places
            valid = dict.fromkeys(f"{name}.{key}" for name, table in alike for key in table if key != "model")
            raise unknown_name("setting", setting, valid)
        for table in tables:
            table[key] = value
            if key == "passes":
                table["taper_from"] = 0  # whoever asks for six passes expects six
    return Recipe.parse(recipe.name, document)


def parse_setting(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML, or else plain text."""
    key, separator, value = text.partition("=")
    if not separator:
        raise FstalignError(f"the setting {text!r} has no value. Write KEY=VALUE, as in hmm.passes=6.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), _loose_value(value.strip())


def _loose_value(text: str) -> Any:
    """People type .5 and False, which TOML forbids."""
    if re.fullmatch(r"[-+]?(\.[0-9]+|[0-9]+\.)", text):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)
