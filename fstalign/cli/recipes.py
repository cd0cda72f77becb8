import json
from typing import Annotated

import typer


def recipes(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this recipe, to copy and change.")
    ] = None,
    keys: Annotated[
        bool, typer.Option("--keys", help="Explain every key that a recipe or --set can use.")
    ] = False,
) -> None:
    """List the built-in recipes, or print one as TOML."""
    from fstalign.files.text import read_lines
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
    from fstalign.trained.recipe import documented_options

    for heading, options in documented_options().items():
        print(heading)
        for field in option_fields(options):
            print(f"  {field.name} = {json.dumps(field.default)}  ({valid_values(field)})")
            print(f"      {field.metadata['meaning']}")
