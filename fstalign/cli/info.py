import json
from typing import Annotated, Any

import typer

import fstalign
from fstalign.cli import arguments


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
