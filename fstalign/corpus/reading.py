"""Corpus files: `source ||| target` a line, or two line-parallel files."""

import logging
from collections.abc import Iterator

from fstalign.corpus.corpus import Corpus
from fstalign.support.errors import FstalignError
from fstalign.support.files import display_name, line_error, read_lines, zip_files
from fstalign.support.types import PathLike

SEPARATOR = "|||"


def read_corpus(path: PathLike, target_path: PathLike | None = None) -> Corpus:
    """Read `source ||| target` lines, or two parallel files. '-' is standard input.

    Every line gives a pair, a blank one too. Tokens are those of `str.split()`.
    """
    if target_path is None:
        return Corpus(_joined_pairs(path), display_name(path))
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


def _joined_pairs(path: PathLike) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(read_lines(path), 1):
        try:
            yield split_pair(line) if line.strip() else ("", "")
        except FstalignError as error:
            raise line_error(path, number, f"{error} Or give source and target as two files.") from None
