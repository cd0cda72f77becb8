"""Labels in JSON Lines: Hugging Face's list for each sentence, or spaCy's and SQuAD's character spans."""

import bisect
import itertools
import json
import logging
import re
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from fstalign.formats.links.jsonl import json_line
from fstalign.formats.streams import display_name, line_error
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import PathLike
from fstalign.tasks.label_columns import CURE, LabelFormat, Lines, same_word
from fstalign.tasks.projection import OUTSIDE, Carrier, checked_slice

Record: TypeAlias = dict[str, Any]

_WORD_KEYS = ("tokens", "words")
_TEXT_KEYS = ("text", "context")
_LABEL_KEYS = ("ner_tags", "tags", "labels", "ner")
_SPAN_KEYS = ("entities", "ents", "spans", "answers", "label", "labels")
_WORD_PLACES = ("token_start", "token_end")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,9}(\.0)?")
_IGNORED = -100
"""The label that Hugging Face's training skips."""


def parsed(line: str) -> Any:
    """None if the line is not JSON."""
    try:
        return json.loads(line, strict=False)
    except (ValueError, RecursionError):
        return None


def record_of(value: Any) -> Record | None:
    """spaCy's training data is a text and a record."""
    match value:
        case [str(text), dict(record)]:
            return {"text": text, **record}
    return value if isinstance(value, dict) else None


def _numbers(labels: Any) -> list[int] | None:
    """None unless all the labels are whole numbers, which a spreadsheet may have spelled 1.0 or "1"."""
    if isinstance(labels, list) and all(_WHOLE_NUMBER.fullmatch(str(label)) for label in labels):
        return [int(float(label)) for label in labels]
    return None


def holds_spans(records: Sequence[Record], key: str | None) -> bool:
    """Judged by the first list that is not empty, or else by whether there are words."""
    for record in records:
        for name in [key] if key else (*_LABEL_KEYS, *_SPAN_KEYS):
            if (value := record.get(name)) and isinstance(value, list | dict):
                return isinstance(value, dict) or isinstance(value[0], list | dict)
    return not any(name in record for record in records for name in _WORD_KEYS)


class _Records(LabelFormat):
    def __init__(
        self, path: PathLike, lines: Lines, key: str | None, usual: Sequence[str], first: Sequence[Record]
    ) -> None:
        super().__init__(path, lines)
        found = (name for name in usual for record in first if isinstance(record.get(name), list | dict))
        self.key = key or next(found, usual[0])
        self._is_known = any(self.key in record for record in first)

    def carry(self, pair: Carrier, number: int) -> str:
        line, text = next(self.lines, (0, ""))
        if not text.strip() and not pair.source.spans:
            return "\n"
        if not line:
            raise self.ended(number)
        value = parsed(text)
        try:
            if (record := record_of(value)) is None:
                raise FstalignError(
                    f"not a JSON record: {text[:60]!r}. Write one a line; jq -c '.[]' does so for an array."
                )
            if not self._is_known and self.key not in record:
                raise FstalignError(
                    f"no key {self.key!r} among {', '.join(record)[:80]}. Write a record for each pair, and "
                    "name the key of its labels with --labels-column."
                )
            carried = self._carried(record, pair)
        except FstalignError as error:
            raise line_error(self.path, line, str(error)) from None
        # Any other list describes the source's words, so it would be wrong here.
        changed = {**dict.fromkeys(_TEXT_KEYS, pair.target.text), **carried}
        kept = {
            key: changed.get(key, own)
            for key, own in record.items()
            if key in changed or not isinstance(own, list | dict)
        }
        return json_line(kept if isinstance(value, dict) else [kept.pop("text"), kept])

    @abstractmethod
    def _carried(self, record: Record, pair: Carrier) -> Record:
        """The keys that the target's record has other values for."""


class TokenRecords(_Records):
    def __init__(
        self,
        path: PathLike,
        lines: Lines,
        key: str | None,
        names: Sequence[str] | None,
        first: Sequence[Record],
    ) -> None:
        super().__init__(path, lines, key, _LABEL_KEYS, first)
        self._names = names
        lists = [own for record in first if (own := _numbers(record.get(self.key)))]
        self._are_numbers, self._are_bio = bool(lists), all(map(_follow_bio, lists))

    def explain(self) -> None:
        if not self._are_numbers or self._names:
            return
        log, name = logging.getLogger("fstalign"), display_name(self.path)
        if self._are_bio:
            log.warning(
                "%s: 0 is taken as O, an odd label as B, and the next as its I. --label-names can name them",
                name,
            )
        else:
            log.warning(
                "%s: the labels are carried word by word, and other words get 0. "
                "To carry spans, give --label-names",
                name,
            )

    def _carried(self, record: Record, pair: Carrier) -> Record:
        words, labels = pair.source.tokens, record.get(self.key)
        word_key = next((key for key in _WORD_KEYS if isinstance(record.get(key), list)), None)
        for own, word in itertools.zip_longest(record[word_key] if word_key else words, words, fillvalue=""):
            if not same_word(str(own), word):
                raise FstalignError(f"the corpus has {word[:40]!r} where this record has {own!r:.40}. {CURE}")
        if not isinstance(labels, list) or len(labels) != len(words):
            raise FstalignError(f"{self.key!r} is no list of {counted(len(words), 'label')}. {CURE}")
        carried: list[Any]
        if self._are_numbers and (numbers := _numbers(labels)) is not None:
            carried = [self._number(label) for label in self.projected(pair, self._named(numbers))]
        else:
            carried = self.projected(pair, labels)
        return {self.key: carried, **({word_key: pair.target.tokens} if word_key else {})}

    def _named(self, numbers: list[int]) -> list[str]:
        if self._names:
            if wrong := [own for own in numbers if own != _IGNORED and not 0 <= own < len(self._names)]:
                raise FstalignError(f"the label {wrong[0]} has no name. List all in --label-names, from 0.")
            return [OUTSIDE if own == _IGNORED else self._names[own] for own in numbers]
        if not self._are_bio:
            return [str(own) if own else OUTSIDE for own in numbers]
        if not _follow_bio(numbers):
            raise FstalignError("an even label continues no span here, unlike before. Give --label-names.")
        return [f"{'IB'[own % 2]}-{(own + 1) // 2}" if own > 0 else OUTSIDE for own in numbers]

    def _number(self, label: str) -> int:
        if self._names:  # A scheme without B, such as IO, starts its spans with I.
            known = (own for own in (label, f"I{label[1:]}") if own in self._names)
            return self._names.index(name) if (name := next(known, None)) else _IGNORED
        if label == OUTSIDE:
            return 0
        return 2 * int(label[2:]) - (label[0] == "B") if self._are_bio else int(label)


def _follow_bio(numbers: Iterable[int]) -> bool:
    """Whether every even label follows itself or the odd one before it, as I follows B."""
    pairs = itertools.pairwise([0, *numbers])
    return all(own <= 0 or own % 2 or before in (own - 1, own) for before, own in pairs)


class SpanRecords(_Records):
    def __init__(self, path: PathLike, lines: Lines, key: str | None, first: Sequence[Record]) -> None:
        super().__init__(path, lines, key, _SPAN_KEYS, first)

    def _carried(self, record: Record, pair: Carrier) -> Record:
        text = next((own for key in _TEXT_KEYS if isinstance(own := record.get(key), str)), pair.source.text)
        given = record.get(self.key) or []
        items = _rows_of(given) if isinstance(given, dict) else given
        if not isinstance(items, list):
            raise FstalignError(f"{self.key!r} is no list of spans. Name their key with --labels-column.")
        found = pair.spans(_in_corpus_text([_slice_of(item, text) for item in items], text, pair.source.text))
        moved = [
            _moved(item, span.start, span.end, pair.target.text)
            for item, span in zip(items, found, strict=True)
            if span
        ]
        self.spans, self.carried = self.spans + len(items), self.carried + len(moved)
        if isinstance(given, dict):
            return {
                self.key: {key: [item[key] for item in moved] for key in given if key not in _WORD_PLACES}
            }
        return {self.key: moved}


def _rows_of(columns: Record) -> list[Record]:
    """Hugging Face stores SQuAD's answers as a list for each key."""
    if not all(isinstance(own, list) for own in columns.values()) or len(set(map(len, columns.values()))) > 1:
        raise FstalignError(f"expected lists of one length, not {columns!r:.60}. Give an item for each span.")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _slice_of(item: Any, text: str) -> tuple[int, int]:
    match item:
        case {"answer_start": int(start), "text": str(answer)}:
            if text[start : start + len(answer)] != answer:
                raise FstalignError(
                    f"the answer {answer[:40]!r} is not at character {start}. Correct its start."
                )
            return checked_slice((start, start + len(answer)), text)
        case {"start": start, "end": end}:
            return checked_slice((start, end), text)
    return checked_slice(item, text)


def _moved(item: Any, start: int, end: int, text: str) -> Any:
    if isinstance(item, list):
        return [start, end, *item[2:]]
    changed = {"start": start, "answer_start": start, "end": end, "text": text[start:end]}
    return {key: changed.get(key, own) for key, own in item.items() if key not in _WORD_PLACES}


def _in_corpus_text(slices: list[tuple[int, int]], own: str, corpus_text: str) -> list[tuple[int, int]]:
    """The record's text may be spaced otherwise than the corpus's, which a line of a file forces."""
    if own == corpus_text:
        return slices
    if "".join(own.split()) != "".join(corpus_text.split()):
        raise FstalignError(
            f"the text {own[:40]!r} is not the corpus's, {corpus_text[:40]!r}. "
            "Give a record for each pair, in order."
        )
    old, new = (
        [place for place, mark in enumerate(text) if not mark.isspace()] for text in (own, corpus_text)
    )
    counts = ((bisect.bisect_left(old, start), bisect.bisect_left(old, end)) for start, end in slices)
    return [(new[first], new[stop - 1] + 1) if first < stop else (0, 0) for first, stop in counts]
