"""Labels in a line for each sentence, or in CoNLL's line for each word."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from fstalign.formats.streams import display_name, line_error
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import PathLike
from fstalign.tasks.projection import OUTSIDE, Carrier, is_plain, spans_of

LabelLines: TypeAlias = Iterator[tuple[int, str]]

CURE = (
    "Give a label for each word of the corpus's labelled side, tokenised the same way. "
    "--raw-side can leave that side uncut."
)
_NEW_DOCUMENT = "-DOCSTART-"
_CONLLU = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_NO_WORD = re.compile(r"\d+[-.]\d+\t")
"""A range or an empty node of CoNLL-U."""
_SETTING = re.compile(r"#\s*[\w.-]+( id)? = ")
_IDENTIFIER = re.compile(r"#\s*(sent_id|id|newdoc|newpar)\b")
_TEXT = re.compile(r"#\s*text\s*[=:]")


class LabelFormat:
    """Reads each pair's labels and writes the other side's. This base class has a line for each sentence."""

    def __init__(self, path: PathLike, lines: LabelLines) -> None:
        self.path, self.lines = path, lines
        self.spans = self.carried = 0

    def carry(self, pair: Carrier, number: int) -> str:
        """Read the labels of pair `number`, and return the text that labels its other side."""
        line, text = next(self.lines, (0, ""))
        labels, words = text.split(), pair.source.spans
        if len(labels) == len(words):
            return " ".join(self.projected(pair, labels)) + "\n"
        if not line:
            raise self.ended(number)
        raise line_error(
            self.path, line, f"{counted(len(labels), 'label')} for {counted(len(words), 'word')}. {CURE}"
        )

    def holds_labels(self, line: str) -> bool:
        return line.split()[:1] not in ([], [_NEW_DOCUMENT])

    def finish(self) -> None:
        """Refuse labels that the corpus did not reach."""
        if extra := next((number for number, line in self.lines if self.holds_labels(line)), None):
            raise line_error(self.path, extra, f"the corpus ends before these labels. {CURE}")

    def projected(self, pair: Carrier, labels: list[str]) -> list[str]:
        projected = pair.labels(labels)
        self.spans += len(spans_of(labels))
        self.carried += len(spans_of(projected))
        return projected

    def ended(self, pair: int) -> FstalignError:
        return FstalignError(f"{display_name(self.path)} ends before pair {pair:,} of the corpus. {CURE}")


class Conll(LabelFormat):
    """A line for each word, which is in the first column and is checked against the corpus."""

    word_column = 0

    def __init__(self, path: PathLike, lines: LabelLines, column: str | None) -> None:
        super().__init__(path, lines)
        self.column = self._column_named(column)

    def carry(self, pair: Carrier, number: int) -> str:
        comments: list[str] = []
        labels = [self._next_label(word, number, comments) for word in pair.source.tokens]
        rows = enumerate(zip(pair.target.tokens, self.projected(pair, labels), strict=True), 1)
        # Other comments may describe the source's words, so they would be wrong here.
        kept = [
            f"# text = {' '.join(pair.target.text.split())}" if _TEXT.match(comment) else comment
            for comment in comments
            if pair.target.spans and (_TEXT.match(comment) or _IDENTIFIER.match(comment))
        ]
        written = (
            "\t".join(self._row(place, re.sub(r"[\t\r\n]", " ", word), label))
            for place, (word, label) in rows
        )
        return "".join(f"{line}\n" for line in [*kept, *written, ""])

    def holds_labels(self, line: str) -> bool:
        return super().holds_labels(line) and not _is_comment(line, "")

    def _next_label(self, word: str, pair: int, comments: list[str]) -> str:
        for number, line in self.lines:
            if _is_comment(line, "" if self.word_column else word):
                comments.append(line)
            elif super().holds_labels(line) and not (self.word_column and _NO_WORD.match(line)):
                fields = _fields_of(line) if self.word_column else line.split()
                if len(fields) < self.word_column + 2 or not same_word(fields[self.word_column], word):
                    found = " ".join(fields)[:40]
                    problem = f"expected {word[:40]!r} of pair {pair:,} and its label, not {found!r}."
                    raise line_error(self.path, number, f"{problem} {CURE}")
                if self.column is not None and self.column >= len(fields):
                    problem = f"no column {self.column + 1}. Name the labels' column with --labels-column."
                    raise line_error(self.path, number, problem)
                return self._label(fields)
        raise self.ended(pair)

    def _column_named(self, name: str | None) -> int | None:
        if name is not None and not (name.isdecimal() and len(name) < 5 and int(name) > self.word_column + 1):
            raise FstalignError(
                f"{display_name(self.path)} has no column of labels called {name!r}. "
                f"Give its number, which is at least {self.word_column + 2}."
            )
        return None if name is None else int(name) - 1

    def _label(self, fields: list[str]) -> str:
        return fields[self.column or -1]

    def _row(self, place: int, word: str, label: str) -> list[str]:
        return [word, label]


class Numbered(Conll):
    """Each word follows its number. The labels keep their column, and the other columns become `_`."""

    word_column = 1
    _width = 3

    def _label(self, fields: list[str]) -> str:
        if self.column is None:  # Universal NER has further columns after its labels.
            with_spans = [place for place in range(2, len(fields)) if not is_plain(fields[place])]
            self.column = with_spans[-1] if with_spans else len(fields) - 1
        self._width = len(fields)
        return fields[self.column]

    def _row(self, place: int, word: str, label: str) -> list[str]:
        row = [str(place), word, *["_"] * (self._width - 2)]
        row[self.column or -1] = label
        return row


class Conllu(Numbered):
    """A name that is no column's is a key of MISC, as in `NER=B-PER`. `_` is no label."""

    _key = ""

    def __init__(self, path: PathLike, lines: LabelLines, column: str | None) -> None:
        super().__init__(path, lines, column)
        self._width, self._has_key = len(_CONLLU), False

    def finish(self) -> None:
        super().finish()
        if self._key and not self._has_key:
            raise FstalignError(
                f"{display_name(self.path)}: no word has {self._key[:-1]!r} in its misc. "
                "Give --labels-column a key as it is spelled there, or a column such as upos."
            )

    def _column_named(self, name: str | None) -> int | None:
        name = name or "upos"
        if name.lower() not in _CONLLU and not name.isdecimal():
            self._key, name = f"{name}=", "misc"
        column = super()._column_named(name) if name.isdecimal() else _CONLLU.index(name.lower())
        if column is None or column >= len(_CONLLU) or _CONLLU[column] in ("id", "form", "head", "deps"):
            raise FstalignError(
                f"the column {name} of CoNLL-U holds no labels. Choose lemma, upos, xpos, feats, deprel, "
                "misc or a key of misc."
            )
        return column

    def _label(self, fields: list[str]) -> str:
        cell = fields[self.column or -1]
        if self._key:
            cell = next(
                (item[len(self._key) :] for item in cell.split("|") if item.startswith(self._key)), "_"
            )
            self._has_key |= cell != "_"
        return OUTSIDE if cell == "_" else cell

    def _row(self, place: int, word: str, label: str) -> list[str]:
        return super()._row(place, word, "_" if label == OUTSIDE and not self._key else self._key + label)


def format_of(words: Sequence[str], first_length: int, lines: Sequence[str]) -> str:
    """The format, from the corpus's first words, its first sentence's length, and the first lines."""
    if lines and lines[0].split()[0] == _NEW_DOCUMENT:
        return "conll"
    if not words:
        return "lines"
    is_word_first = bool(lines) and same_word(lines[0].split()[0], words[0])
    rows = [
        line
        for line in lines
        if not _is_comment(line, words[0]) and (is_word_first or not _NO_WORD.match(line))
    ]
    fields = rows[0].split() if rows else []
    if rows and _are_numbered(rows, words, first_length):
        return "conllu" if len(_fields_of(rows[0])) == len(_CONLLU) else "numbered"
    if len(fields) < 2 or not same_word(fields[0], words[0]):
        return "lines"
    # Portuguese sentences start with the word O, and English ones with I.
    return "lines" if len(fields) == first_length and not is_plain(fields[0]) else "conll"


def _are_numbered(rows: Sequence[str], words: Sequence[str], first_length: int) -> bool:
    """Whether each row starts with its word's number. A word or a label may be a number too."""
    cells = _fields_of(rows[0])
    if len(cells) < 3 or cells[0] not in ("0", "1") or all(map(str.isdecimal, cells)):
        return False
    if cells[0] != words[0]:
        return same_word(cells[1], words[0]) or len(cells) != first_length
    start_with_words = all(same_word(row.split()[0], word) for row, word in zip(rows, words, strict=False))
    return cells[1] == words[0] and not start_with_words


def _fields_of(line: str) -> list[str]:
    """Between tabs, a word may hold a space."""
    return line.strip().split("\t") if "\t" in line else line.split()


def same_word(first: str, second: str) -> bool:
    return unicodedata.normalize("NFC", first.lower()) == unicodedata.normalize("NFC", second.lower())


def _is_comment(line: str, next_word: str) -> bool:
    """Whether the line is a comment, and not the row of a word that starts with #."""
    return line.startswith("#") and bool(_SETTING.match(line) or not same_word(line.split()[0], next_word))
