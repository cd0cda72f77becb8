"""fstalign's public surface as plain data, and what would break a user of an earlier one.

    python -m tests.surface NAME      writes tests/fixtures/surface/NAME.txt

A surface maps each thing that a user can name to what is promised about it. A snapshot has a line for each.
Once its version is released, a snapshot is never written again.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
from pathlib import Path

import typer

import fstalign
import fstalign.cli

SNAPSHOTS = Path(__file__).parent / "fixtures" / "surface"
PRIVATE_CONSTRUCTORS = {"Aligner", "Constraint", "Lattice", "LexiconTable", "Path", "Picture"}
# Callers reach these through syntax, such as `len(corpus)` or `first & second`.
OPERATORS = {f"__{name}__" for name in "and call contains enter exit getitem iter len or sub xor".split()}  # noqa: SIM905
TYPERS_OWN_FLAGS = {"--install-completion", "--show-completion"}

REQUIRED = "required"
"""A parameter's promise is its kind, then "at N" if it has a position, then this or "= DEFAULT"."""


def current_surface():
    return {**library_surface(), **command_surface(fstalign.cli.app), **recipe_surface(), **grammar_surface()}


def library_surface():
    surface = {}
    for name in fstalign.__all__:
        surface |= surface_of(name, getattr(fstalign, name))
    return surface


def surface_of(name, value):
    if inspect.isclass(value):
        return _class_surface(name, value)
    if callable(value):
        return {name: "function", **_parameters(name, inspect.signature(value).parameters.values())}
    return {name: "value"}


def _class_surface(name, cls):
    surface = {name: "class"}
    for base in cls.__mro__[1:]:
        if base.__name__ in fstalign.__all__ or base in (ValueError, tuple):
            surface[f"{name} is a {base.__name__}"] = "base"
    if name not in PRIVATE_CONSTRUCTORS and not issubclass(cls, Exception):
        surface |= _parameters(name, inspect.signature(cls).parameters.values())
    for member in sorted({*_declared_attributes(cls), *dir(cls)}):
        owner = next((base for base in cls.__mro__ if member in vars(base)), cls)
        is_ours = owner.__module__.partition(".")[0] not in sys.stdlib_module_names
        if member in OPERATORS:
            surface[f"{name}.{member}"] = "operator"
        elif is_ours and not member.startswith("_"):
            surface |= _member_surface(f"{name}.{member}", cls, member)
    return surface


def _declared_attributes(cls):
    """Fields without a default, and what a constructor assigns, are missing from `dir`."""
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    if not inspect.isfunction(cls.__init__):
        return []
    assignments = (line.partition(" = ") for line in inspect.getsource(cls.__init__).splitlines())
    return [name for left, equals, _ in assignments if equals for name in re.findall(r"self\.(\w+)", left)]


def _member_surface(name, cls, member):
    """Fields and properties are read alike, so one may become the other."""
    found = inspect.getattr_static(cls, member, None)
    if inspect.isfunction(found):
        return {name: "method", **_parameters(name, [*inspect.signature(found).parameters.values()][1:])}
    if isinstance(found, classmethod | staticmethod):
        return surface_of(name, getattr(cls, member))
    return {name: "attribute"}


def _parameters(name, parameters):
    surface = {}
    for position, each in enumerate(parameters):
        default = REQUIRED if each.default is each.empty else f"= {each.default!r}"
        # A caller never writes the name of a starred or a positional-only parameter.
        label, promise = {
            each.POSITIONAL_ONLY: (position, f"positional at {position} {default}"),
            each.POSITIONAL_OR_KEYWORD: (each.name, f"keyword at {position} {default}"),
            each.KEYWORD_ONLY: (each.name, f"keyword {default}"),
            each.VAR_POSITIONAL: ("*", f"any number from {position}"),
            each.VAR_KEYWORD: ("**", "any keywords"),
        }[each.kind]
        surface[f"{name}({label})"] = promise
    return surface


def command_surface(app):
    group, surface = typer.main.get_command(app), {}
    commands = {f"fstalign {name}": command for name, command in sorted(group.commands.items())}
    for name, command in {"fstalign": group, **commands}.items():
        surface[name] = "command"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            default = REQUIRED if each.required else f"= {getattr(each.default, 'value', each.default)!r}"
            kind = "values" if each.multiple or each.nargs != 1 else "value"
            if each in arguments:
                label = re.sub(r"[][.]", "", each.metavar or each.name).upper()
                surface[f"{name}({label})"] = f"{kind} at {arguments.index(each)} {default}"
            elif (flag := max(each.opts, key=len)) not in TYPERS_OWN_FLAGS:
                surface[f"{name}({flag})"] = f"{'switch' if each.is_flag else kind} {default}"
                surface |= {f"{name}({other})": f"same as {flag}" for other in each.opts if other != flag}
                surface |= {f"{name}({other})": f"opposite of {flag}" for other in each.secondary_opts}
    return surface


def _printed_by(*arguments):
    """Recipes and grammars are read from the commands that list them, since modules move between releases."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        fstalign.cli.app(list(arguments), standalone_mode=False)
    return output.getvalue().splitlines()


def recipe_surface():
    surface = {f"recipe {line.split()[0]}": "recipe" for line in _printed_by("recipes")}
    for line in _printed_by("recipes", "--keys"):
        if line.startswith("["):
            section = re.findall(r"\w+", line)[-1].replace("model", "stage")
            surface[f"section {section}"] = "section"
        elif match := re.fullmatch(r"  (\w+) = (.*?)  \((.*)\)", line):
            key, default, valid = match.groups()
            surface[f"key {section}.{key}"] = f"= {json.loads(default)!r}"
            for choice in valid.partition("one of ")[2].replace(",", " ").split():
                surface[f"key {section}.{key}={choice}"] = "choice"
    return surface


def grammar_surface():
    surface = {}
    for line in _printed_by("grammars"):
        if not line.startswith(" "):
            folder = line.removesuffix(":")
        elif match := re.fullmatch(r"  (\w+)(?::(.*))?", line):
            name = f"grammar {folder}/{match[1]}"
            surface[name] = "grammar"
            if folder == "constraints":
                names = {}
                exec("\n".join(_printed_by("grammars", match[1])), names)
                surface |= _parameters(name, [*inspect.signature(names["grammar"]).parameters.values()][1:])
    return surface


def breaks(old, new):
    """A line for each way in which something written for the old surface could fail on the new one."""
    found = []
    for name, promise in old.items():
        if name not in new:
            found.append(f"{name} is gone")
        elif not _keeps(promise, new[name]):
            found.append(f"{name} was `{promise}`, and is now `{new[name]}`")
    for name, promise in new.items():
        if name not in old and promise.endswith(f" {REQUIRED}") and name.partition("(")[0] in old:
            found.append(f"{name} is new, and required")
    return found


def _keeps(old, new):
    """A required parameter may gain a default, and a keyword-only one may gain a position."""
    if not re.match(r"keyword at \d", old):
        new = re.sub(r"^keyword at \d+", "keyword", new)
    return old in (new, re.sub(r" = .*", f" {REQUIRED}", new))


def unlisted(surface, snapshots):
    """The lines of a surface that no snapshot has."""
    listed = {entry for snapshot in snapshots for entry in snapshot.items()}
    return [f"{name}: {promise}" for name, promise in surface.items() if (name, promise) not in listed]


def read_snapshot(path):
    return dict(line.split(": ", 1) for line in path.read_text(encoding="utf-8").splitlines())


def write_snapshot(path, surface):
    path.write_text("".join(f"{name}: {promise}\n" for name, promise in surface.items()), encoding="utf-8")


def main():
    if len(sys.argv) != 2 or not re.fullmatch(r"\d[\w.]*", sys.argv[1]):
        sys.exit("Name the next version, as in: python -m tests.surface 0.2.0")
    path = SNAPSHOTS / f"{sys.argv[1]}.txt"
    if path.exists():
        sys.exit(f"{path} exists. If that version is not released yet, delete the file and run this again.")
    write_snapshot(path, current_surface())
    print(f"wrote {path} from {Path(fstalign.__file__).parent}")


if __name__ == "__main__":
    main()
