"""Corpus files: `source ||| target` a line, or two line-parallel files."""

import logging
from collections.abc import Iterator

from fstalign.corpus.corpus import Corpus, Origin, with_origin
from fstalign.support.errors import FstalignError
from fstalign.support.files import TextFile, display_name, line_error, read_lines, side_by_side, zip_files
from fstalign.support.types import PathLike

SEPARATOR = "|||"


def read_corpus(path: PathLike, target_path: PathLike | None = None) -> Corpus:
    """Read `source ||| target` lines, or two parallel files. '-' is standard input.

    Every line gives a pair, a blank one too. Tokens are those of `str.split()`.
    """
    if target_path is None:
        return Corpus(_joined_pairs(TextFile(path)), display_name(path))
    corpus = Corpus(
        zip_files(path, target_path, read_lines), f"{display_name(path)} and {display_name(target_path)}"
    )
    if len(corpus) and SEPARATOR in corpus[0][0]:
        logging.getLogger("fstalign").warning(
            "%s, line 1: %r is read as a word. If this file holds both languages, give it alone",
            display_name(path),
            SEPARATOR,
        )
    return corpus


def split_pair(line: str) -> tuple[str, str]:
    sides = line.split(SEPARATOR)
    if len(sides) == 1:
        raise FstalignError(f"no {SEPARATOR!r} in {line[:60]!r}. Write 'source ||| target'.")
    if len(sides) > 2:
        raise FstalignError(
            f"{len(sides) - 1} separators {SEPARATOR!r} in {line[:60]!r}. Keep one between source and target."
        )
    return sides[0], sides[1]


def _joined_pairs(file: TextFile) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(file, 1):
        try:
            yield split_pair(line) if line.strip() else ("", "")
        except FstalignError as error:
            raise line_error(file.path, number, f"{error} Or give source and target as two files.") from None


def read_chunks(path: PathLike, target_path: PathLike | None = None) -> Iterator[Corpus]:
    """The input as consecutive small corpora. A chunk ends early when a pipe has no whole line ready."""
    files = [TextFile(each) for each in (path, target_path) if each is not None]
    name = " and ".join(display_name(file.path) for file in files)
    pairs = (
        _joined_pairs(files[0])
        if target_path is None
        else side_by_side(files[0].path, files[1].path, files[0], files[1])
    )
    held: list[tuple[str, str]] = []
    first, size, failure = 1, 0, None
    try:
        for pair in pairs:
            held.append(pair)
            size += len(pair[0]) + len(pair[1])
            if len(held) >= 20_000 or size >= 4 << 20 or not all(file.ready() for file in files):
                yield with_origin(Corpus(held, name), Origin(first))
                held, first, size = [], first + len(held), 0
    except FstalignError as error:
        failure = error
    if held:
        yield with_origin(Corpus(held, name), Origin(first))
    if failure:
        raise failure
