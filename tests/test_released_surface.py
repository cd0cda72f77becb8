"""What a release offered must work in every later one. Never regenerate a released version's snapshot."""

from dataclasses import dataclass, make_dataclass
from typing import Annotated, NamedTuple

import pytest
import typer

from tests.surface import (
    SNAPSHOTS,
    breaks,
    command_surface,
    current_surface,
    read_snapshot,
    surface_of,
    unlisted,
    write_snapshot,
)

RELEASES = sorted(SNAPSHOTS.glob("*.txt"))


@pytest.fixture(scope="module")
def today():
    return current_surface()


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_broken(today, path):
    found = breaks(read_snapshot(path), today)
    assert not found, "\n".join([f"These changes would break users of {path.stem}:", *found])


def test_additions_are_deliberate(today):
    found = unlisted(today, map(read_snapshot, RELEASES))
    advice = (
        "No snapshot lists these. If they are meant to be public, run `python -m tests.surface VERSION` "
        "with the next version, after deleting its unreleased snapshot if it has one:"
    )
    assert not found, "\n".join([advice, *found])


def test_a_snapshot_reads_back(today, tmp_path):
    write_snapshot(tmp_path / "next.txt", today)
    assert read_snapshot(tmp_path / "next.txt") == today


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, *, c=2: 0, None),
        (lambda a, b=1, d=3, *, c=2: 0, None),
        (lambda a, b=1, *, d=3, c=2: 0, None),
        (lambda a=0, b=1, *, c=2: 0, None),
        (lambda a, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "f(c) is gone"),
        (lambda a, renamed=1, *, c=2: 0, "f(b) is gone"),
        (lambda a, d=3, b=1, *, c=2: 0, "f(b) was"),
        (lambda a, *, b=1, c=2: 0, "f(b) was"),
        (lambda a, /, b=1, *, c=2: 0, "f(a) is gone"),
        (lambda a, b=1, *, c=2, d: 0, "f(d) is new, and required"),
        (lambda a, b, *, c=2: 0, "f(b) was"),
        (lambda a, b=1, *, c=3: 0, "f(c) was"),
    ],
)
def test_changes_to_a_function_are_judged(changed, broken):
    found = breaks(surface_of("f", lambda a, b=1, *, c=2: 0), surface_of("f", changed))
    assert found[0].startswith(broken) if broken else not found


def test_changes_to_a_class_are_judged():
    @dataclass
    class Old:
        size: int

        @property
        def area(self): ...

        def scaled(self, factor=2): ...

    class Grown(Old):
        def added(self, needed): ...

    class Called(Old):
        def area(self): ...

    class Rescaled(Old):
        def scaled(self, factor=3): ...

    def broken_by(cls):
        return [line.split()[0] for line in breaks(surface_of("C", Old), surface_of("C", cls))]

    assert broken_by(Grown) == []
    assert broken_by(Called) == ["C.area"]
    assert broken_by(Rescaled) == ["C.scaled(factor)"]
    assert broken_by(make_dataclass("Wider", ["depth"], bases=(Old,)))[-1] == "C(depth)"


def test_a_named_tuples_fields_keep_their_order():
    class Old(NamedTuple):
        source: int
        target: int

    class Swapped(NamedTuple):
        target: int
        source: int

    assert len(breaks(surface_of("T", Old), surface_of("T", Swapped))) == 2


def made_up_commands(name="go", flags=("--top", "-t"), default=5, extra=None):
    app = typer.Typer()
    app.callback()(lambda: None)

    @app.command(name)
    def command(corpus: str, top: Annotated[int, typer.Option(*flags)] = default): ...

    if extra:
        app.command(extra)(command)
    return command_surface(app)


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"flags": ("--top", "-t", "-n")}, None),
        ({"extra": "stop"}, None),
        ({"name": "run"}, "fstalign go is gone"),
        ({"flags": ("--top",)}, "fstalign go(-t) is gone"),
        ({"flags": ("--most", "-t")}, "fstalign go(--top) is gone"),
        ({"default": 6}, "fstalign go(--top) was"),
    ],
)
def test_changes_to_a_command_are_judged(change, broken):
    old, new = made_up_commands(), made_up_commands(**change)
    found = breaks(old, new)
    assert found[0].startswith(broken) if broken else not found
    assert broken or unlisted(new, [old])
    assert not unlisted(new, [old, new])


@pytest.mark.parametrize(
    "name", ["recipe hmm", "key hmm.max_jump", "grammar constraints/force", "Lattice.pair"]
)
def test_a_lost_name_is_found(today, name):
    assert breaks(today, {each: today[each] for each in today if each != name}) == [f"{name} is gone"]
