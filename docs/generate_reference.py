"""Write the reference pages that come from the code. `make docs` runs this, and a test holds them current."""

import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

import fstalign
from fstalign.cli.commands import COMMAND_GROUPS, build_app, grouped_flags
from fstalign.support.options import option_fields, valid_values
from fstalign.training.recipe import documented_options

FOLDER = Path(__file__).parent / "reference"
_NOTICE = "<!-- docs/generate_reference.py writes this page from the code. -->"

_LIBRARY = """\
These names are the public interface, and keep working in later releases. Submodules and names that start with
`_` are private, and so is the constructor of any class whose heading shows none.
[Using Python](../guide/python.md) introduces the main calls."""
_SUBJECTS = {
    "Training and aligning": ("train", "load", "Aligner", "AlignedPair", "Checkpoint", "KnownLinks"),
    "Corpora": ("read_corpus", "Corpus", "CorpusFile"),
    "Lattices": (
        *("Lattice", "Path", "Arc", "Pair", "semiring", "constraint", "Constraint", "NoPathError"),
        *("Explanation", "Candidate", "Picture"),
    ),
}
_OTHER_SUBJECT = "Links, gold, tags and labels"


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield (
        "`fstalign COMMAND --help` prints the same text. Results go to standard output, and messages to\n"
        "standard error. A closed pipe ends a command silently with status 141, and Ctrl-C with 130."
    )
    commands = typer.main.get_command(build_app()).commands  # type: ignore[attr-defined]
    shown: dict[tuple[str, ...], str] = {}
    for heading, names in COMMAND_GROUPS.items():
        yield f"## {heading}"
        for name in filter(commands.__contains__, names):
            yield from _command(name, commands[name], shown)


def _command(name: str, command: Any, shown: dict[tuple[str, ...], str]) -> Iterator[str]:
    """`shown` holds each table of flags that an earlier command has, so that it stands only once."""
    yield f"### {name}"
    yield f"    fstalign {name} {' '.join(command.collect_usage_pieces(None))}"
    yield _prose(command.help)
    arguments = [(f"`{metavar}`", meaning) for metavar, meaning in command.argument_rows()]
    for heading, flags in grouped_flags(name, command.params).items():
        rows = [*arguments, *map(_flag, flags)] if heading == "Options" else list(map(_flag, flags))
        key = tuple(flag for flag, _ in rows)
        if rows and heading != "Options" and key in shown:
            yield f"It takes the flags of [`{shown[key]}`](#{shown[key]}) for {heading.lower()}."
        elif rows:
            shown[key] = name
            yield _table((heading, "Meaning"), rows)


def _flag(flag: Any) -> tuple[str, str]:
    names = ", ".join(sorted([*flag.opts, *flag.secondary_opts], key=len))
    usage = names if flag.is_flag else f"{names} {flag.metavar or 'N'}"
    meaning = re.sub(r"\s+\[default: (.*)\]$", r" Default: \1.", flag.help)
    if flag.show_default and not flag.is_flag and not flag.required and flag.default is not None:
        meaning += f" Default: {flag.default}."
    return f"`{usage}`", meaning + " Required." * flag.required


def recipe_keys_page() -> Iterator[str]:
    yield "# Recipe keys"
    yield (
        "`fstalign recipes --keys` prints the same list. A recipe may set a key to another value.\n"
        "[Recipes](recipes.md) shows how to change one."
    )
    for heading, options in documented_options().items():
        yield f"## `{heading}`"
        rows = [
            (f"`{key.name}`", f"`{json.dumps(key.default)}`", valid_values(key), key.metadata["meaning"])
            for key in option_fields(options)
        ]
        yield _table(("Key", "Default", "Values", "Meaning"), rows)


def library_page() -> Iterator[str]:
    yield "# Library"
    yield _LIBRARY
    placed = {name for names in _SUBJECTS.values() for name in names}
    others = sorted(set(fstalign.__all__) - placed - {"__version__"}, key=str.lower)
    for subject, names in {**_SUBJECTS, _OTHER_SUBJECT: others}.items():
        yield f"## {subject}"
        for name in names:
            yield f"### {name}"
            yield from _definition(ast.parse(inspect.getsource(getattr(fstalign, name))).body[0])


def _definition(node: Any) -> Iterator[str]:
    if isinstance(node, ast.FunctionDef):
        yield _signature(node.name, node)
    elif node.name not in _BUILT_BY_THE_LIBRARY:
        yield from (_signature(node.name, each) for each in node.body if _is_constructor(each))
    yield _prose(ast.get_docstring(node) or "")
    if isinstance(node, ast.ClassDef):
        yield from _members(node)


_BUILT_BY_THE_LIBRARY = ("Aligner", "Lattice", "LexiconTable", "Path", "Picture", "Constraint")


def _is_constructor(node: ast.stmt) -> bool:
    return isinstance(node, ast.FunctionDef) and node.name in ("__init__", "__new__")


def _members(node: ast.ClassDef) -> Iterator[str]:
    fields = []
    for member, following in zip(node.body, [*node.body[1:], None], strict=True):
        if isinstance(member, ast.AnnAssign) and not (name := ast.unparse(member.target)).startswith("_"):
            meaning = following.value.value if isinstance(following, ast.Expr) else ""  # type: ignore[attr-defined]
            fields.append((f"`{name}`", f"`{ast.unparse(member.annotation)}`", " ".join(meaning.split())))
    if fields:
        width = 3 if any(meaning for *_, meaning in fields) else 2
        yield _table(("Field", "Type", "Meaning")[:width], (field[:width] for field in fields))
    for member in node.body:
        if isinstance(member, ast.FunctionDef) and not member.name.startswith("_"):
            yield f"#### {node.name}.{member.name}"
            if not any("property" in ast.unparse(each) for each in member.decorator_list):
                yield _signature(member.name, member)
            yield _prose(ast.get_docstring(member) or "")


def _signature(name: str, node: ast.FunctionDef) -> str:
    """Without the arguments' annotations, whose names are mostly private."""
    for argument in ast.walk(node.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args))
    return textwrap.fill(f"{name}({arguments})", 100, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _prose(docstring: str) -> str:
    """A doctest becomes a block of code."""
    paragraphs = inspect.cleandoc(docstring).split("\n\n")
    return "\n\n".join(textwrap.indent(each, " " * 4) if ">>>" in each else each for each in paragraphs)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [
        list(header),
        ["---" for _ in header],
        *([cell.replace("|", "\\|") for cell in row] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def pages() -> dict[Path, str]:
    writers = {"commands": commands_page, "library": library_page, "recipe-keys": recipe_keys_page}
    return {
        FOLDER / f"{name}.md": "\n\n".join(filter(None, [*write(), _NOTICE])) + "\n"
        for name, write in writers.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
