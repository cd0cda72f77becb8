import ast
from pathlib import Path
from typing import Annotated

import typer

from fstalign.files.plugins import built_in_files, built_in_folders
from fstalign.support.errors import unknown_name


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
    if name not in paths:
        raise unknown_name("grammar", name, paths)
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
