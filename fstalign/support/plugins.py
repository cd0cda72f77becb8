"""Loading the Python files of grammars/, and users' own files like them."""

import codecs
import contextlib
import functools
import hashlib
import inspect
import runpy
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import PathLike

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout keeps it beside.
_GRAMMARS = _PACKAGE / "grammars" if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent / "grammars"


def built_in_files(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((_GRAMMARS / folder).glob("*.py"))}


def built_in_folders() -> list[str]:
    return sorted({path.parent.name for path in _GRAMMARS.glob("*/*.py")})


def find_file(name: PathLike, folder: str, kind: str) -> Path:
    """The file for a built-in name in `folder`, or for the path of a .py file."""
    if Path(name).suffix == ".py":
        if not Path(name).is_file():
            raise FstalignError(f"{name}: no such file. Check the path.")
        return Path(name)
    names = built_in_files(folder)
    if name not in names:
        raise unknown_name(kind, str(name), [*names, "FILE.py"])
    return names[str(name)]


def load_function(path: Path, name: str) -> Any:
    """Run the file, again only if it has changed, and take a function from it."""
    function = _names_in(path).get(name)
    if not callable(function):
        raise FstalignError(
            f"{path} defines no function {name!r}. 'fstalign grammars' lists files to start from."
        )
    return function


def defined_functions(path: Path) -> dict[str, Any]:
    """The functions that the file itself defines, except those whose name starts with '_'."""
    return {
        name: value
        for name, value in _names_in(path).items()
        if callable(value)
        and inspect.isfunction(inspect.unwrap(value))
        and inspect.unwrap(value).__code__.co_filename == str(path)
        and not name.startswith("_")
    }


def checksum_of(path: Path) -> str:
    """A hash of the file's source that ignores line ends, blank lines and trailing spaces."""
    lines = (line.rstrip() for line in path.read_bytes().removeprefix(codecs.BOM_UTF8).splitlines())
    return hashlib.sha256(b"\n".join(filter(None, lines))).hexdigest()


def _names_in(path: Path) -> dict[str, Any]:
    return _run(path, path.resolve(), path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=64)
def _run(path: Path, resolved: Path, modified: int) -> dict[str, Any]:
    """The file's global names. `resolved` and `modified` are only part of the cache's key."""
    with blaming(path):
        return runpy.run_path(str(path))


@contextlib.contextmanager
def blaming(path: Path, part: str = "") -> Iterator[None]:
    """Turn a failure in a plug-in into a message that names its file and line."""
    try:
        yield
    except FstalignError as error:
        raise FstalignError(f"{path}, {part}: {error}" if part else f"{path.stem}: {error}") from None
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        raise FstalignError(f"{place}{', ' * bool(part)}{part}: {type(error).__name__}: {error}") from error
