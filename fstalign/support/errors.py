"""The one exception that bad input raises, and helpers that word its messages."""

import contextlib
import difflib
from collections.abc import Collection, Iterable, Iterator


class FstalignError(ValueError):
    """Input that fstalign cannot use. The message names the place and the cure."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> FstalignError:
    """The error for a name outside a fixed set. It lists the set."""
    names = list(valid)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return FstalignError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")


def check_name(kind: str, name: object, valid: Collection[str]) -> None:
    if name not in valid:
        raise unknown_name(kind, name, valid)


@contextlib.contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any `FstalignError` that the block raises."""
    try:
        yield
    except FstalignError as error:
        raise FstalignError(f"{place}: {error}") from None


def counted(number: int, noun: str) -> str:
    """'1 line', '2 lines'."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
