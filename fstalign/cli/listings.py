"""The commands that list things: info, recipes and grammars."""

import ast
import json
from pathlib import Path
from typing import Annotated, Any

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.support.errors import check_name
from fstalign.support.plugins import built_in_files, built_in_folders


def info(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A file from 'fstalign train'.")],
    as_json: arguments.AsJson = False,
) -> None:
    """Show a model's recipe, its training text's size and what it learned."""
    summary = fstalign.load(model).info()
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        _print_tree(summary, "")


def _print_tree(tree: dict[str, Any], indent: str) -> None:
    for key, value in tree.items():
        if isinstance(value, dict) and any(isinstance(item, dict | list) for item in value.values()):
            print(f"{indent}{key}:")
            _print_tree(value, indent + "  ")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            print(f"{indent}{key}:", *(f"{indent}  {_inline(item)}" for item in value), sep="\n")
        else:
            print(f"{indent}{key}: {_inline(value)}")


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return ("; " if any("," in key for key in value) else ", ").join(
            f"{key} {_inline(item)}" for key, item in value.items()
        ) or "none"
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def recipes(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this recipe, to copy and change.")
    ] = None,
    keys: Annotated[
        bool, typer.Option("--keys", help="Explain every key that a recipe or --set can use.")
    ] = False,
) -> None:
    """List the built-in recipes, or print one as TOML."""
    from fstalign.formats.lines import read_lines
    from fstalign.training.recipe_files import built_in_recipes, load_recipe, recipe_path

    if keys:
        _print_keys()
    elif name:
        print("\n".join(read_lines(recipe_path(name))))
    else:
        width = max(map(len, built_in_recipes())) + 2
        for built_in in built_in_recipes():
            print(f"{built_in:<{width}}{load_recipe(built_in).description}")


def _print_keys() -> None:
    from fstalign.support.options import option_fields, valid_values
    from fstalign.training.recipe import documented_options

    for heading, options in documented_options().items():
        print(heading)
        for field in option_fields(options):
            print(f"  {field.name} = {json.dumps(field.default)}  ({valid_values(field)})")
            print(f"      {field.metadata['meaning']}")


def grammars(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this file, to copy and change.")
    ] = None,
) -> None:
    """List the built-in grammars, or print one."""
    folders = {folder: built_in_files(folder) for folder in built_in_folders()}
    if name is None:
        for folder, files in folders.items():
            print(f"{folder}:", *map(_summary, files.values()), sep="\n")
        return
    paths = {stem: path for files in folders.values() for stem, path in files.items()}
    check_name("grammar", name, paths)
    print(paths[name].read_text(encoding="utf-8"), end="")


def _summary(path: Path) -> str:
    """Read without running the file, which may need pynini."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == "grammar"]
    arguments = ",".join(
        argument.arg.upper() for function in functions for argument in function.args.args[1:]
    )
    usage = f"{path.stem}:{arguments}" if arguments else path.stem
    return f"  {usage}\n      {(ast.get_docstring(tree) or '').splitlines()[0]}"
