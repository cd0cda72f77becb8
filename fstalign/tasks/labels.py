"""Files of token labels: a line for each sentence, or CoNLL's line for each word."""

import itertools
import logging
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from fstalign.files.streams import display_name, line_error
from fstalign.files.text import read_lines
from fstalign.links.records import transposed
from fstalign.links.writers import AlignedPair
from fstalign.support.errors import FstalignError, counted, unknown_name
from fstalign.support.types import PathLike
from fstalign.tasks.projection import OUTSIDE, project, spans_of

_FORMATS = ("lines", "conll")
_NEW_DOCUMENT = "-DOCSTART-"
_CURE = "Give a label for each word of the corpus's labelled side, tokenised the same way."


def projected_lines(
    path: PathLike, pairs: Iterable[AlignedPair], format: str | None, reverse: bool, max_gap: int
) -> Iterator[str]:
    """The other side's labels, in the format of the file at `path`."""
    if format is not None and format not in _FORMATS:
        raise unknown_name("label format", format, _FORMATS)
    if reverse:
        pairs = (AlignedPair(pair.target, pair.source, transposed(pair.links)) for pair in pairs)
    rows: Iterator[tuple[int, list[str]]] = enumerate(map(str.split, read_lines(path)), 1)
    if format is None:
        (pairs, early_pairs), (rows, early_rows) = itertools.tee(pairs), itertools.tee(rows)
        format = _format_of(
            next((pair.source for pair in early_pairs if pair.source), []),
            next((fields for _, fields in early_rows if fields), []),
        )
        del early_pairs, early_rows  # or every later item would be kept for them
    spans = carried = 0
    for number, pair in enumerate(pairs, 1):
        labels = (_conll_labels if format == "conll" else _line_labels)(path, rows, pair.source, number)
        projected = project(labels, pair.links, len(pair.target), max_gap=max_gap)
        spans, carried = spans + len(spans_of(labels)), carried + len(spans_of(projected))
        if format == "conll":
            yield (
                "".join(f"{word}\t{label}\n" for word, label in zip(pair.target, projected, strict=True))
                + "\n"
            )
        else:
            yield " ".join(projected) + "\n"
    if extra := next((number for number, fields in rows if fields and fields[0] != _NEW_DOCUMENT), None):
        raise line_error(path, extra, f"the corpus ends before these labels. {_CURE}")
    if spans:
        logging.getLogger("fstalign").info("carried %s of %s", f"{carried:,}", counted(spans, "span"))


def _same_word(first: str, second: str) -> bool:
    return unicodedata.normalize("NFC", first.lower()) == unicodedata.normalize("NFC", second.lower())


def _format_of(words: Sequence[str], fields: list[str]) -> str:
    if fields[:1] == [_NEW_DOCUMENT]:
        return "conll"
    if len(fields) < 2 or not words or not _same_word(fields[0], words[0]):
        return "lines"
    # Portuguese sentences start with the word O, and English ones with I.
    could_be_labels = len(fields) == len(words) and (fields[0] == OUTSIDE or spans_of(fields[:1]))
    return "lines" if could_be_labels else "conll"


def _ended(path: PathLike, pair: int) -> FstalignError:
    return FstalignError(f"{display_name(path)} ends before pair {pair:,} of the corpus. {_CURE}")


def _line_labels(
    path: PathLike, rows: Iterator[tuple[int, list[str]]], words: Sequence[str], pair: int
) -> list[str]:
    number, labels = next(rows, (0, []))
    if len(labels) == len(words):
        return labels
    if not number:
        raise _ended(path, pair)
    raise line_error(
        path, number, f"{counted(len(labels), 'label')} for {counted(len(words), 'word')}. {_CURE}"
    )


def _conll_labels(
    path: PathLike, rows: Iterator[tuple[int, list[str]]], words: Sequence[str], pair: int
) -> list[str]:
    """The word is the first column and its label the last. The words themselves keep the files in step."""
    labels = []
    for word in words:
        number, fields = next((row for row in rows if row[1] and row[1][0] != _NEW_DOCUMENT), (0, []))
        if not number:
            raise _ended(path, pair)
        if len(fields) < 2 or not _same_word(fields[0], word):
            problem = f"expected {word[:40]!r} of pair {pair:,} and its label, not {' '.join(fields)[:40]!r}."
            raise line_error(path, number, f"{problem} {_CURE}")
        labels.append(fields[-1])
    return labels
