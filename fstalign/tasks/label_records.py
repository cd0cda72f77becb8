"""Labels in JSON Lines: Hugging Face's list for each sentence, or spaCy's and SQuAD's character spans."""

import bisect
import itertools
import json
import re
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from fstalign.formats.lines import at_line
from fstalign.formats.links.jsonl import json_line
from fstalign.formats.streams import warn
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import PathLike
from fstalign.tasks.label_columns import CURE, LabelFormat, LabelLines, same_word
from fstalign.tasks.projection import OUTSIDE, Carrier, checked_slice

JsonRecord: TypeAlias = dict[str, Any]

_WORD_KEYS = ("tokens", "words")
_TEXT_KEYS = ("text", "context")
_LABEL_KEYS = ("ner_tags", "tags", "labels", "ner")
_SPAN_KEYS = ("entities", "ents", "spans", "answers", "label", "labels")
_WORD_PLACES = ("token_start", "token_end")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,9}(\.0)?")
_IGNORED = -100
"""The label that Hugging Face's training skips."""
_TAKEN_AS_BIO = "0 is taken as O, an odd label as B, and the next as its I. --label-names can name them"
_TAKEN_AS_PLAIN = (
    "the labels are carried word by word, and other words get 0. To carry spans, give --label-names"
)


def parsed(line: str) -> Any:
    """The JSON value of the line, or None if it is not JSON."""
    try:
        return json.loads(line, strict=False)
    except (ValueError, RecursionError):
        return None


def record_of(value: Any) -> JsonRecord | None:
    """The value as a record, or None. spaCy's training data is a list of a text and a record."""
    match value:
        case [str(text), dict(record)]:
            return {"text": text, **record}
    return value if isinstance(value, dict) else None


def _numbers(labels: Any) -> list[int] | None:
    """None unless all the labels are whole numbers, which a spreadsheet may have spelled 1.0 or "1"."""
    if isinstance(labels, list) and all(_WHOLE_NUMBER.fullmatch(str(label)) for label in labels):
        return [int(float(label)) for label in labels]
    return None


def holds_spans(records: Sequence[JsonRecord], key: str | None) -> bool:
    """Whether the labels are spans, going by the first filled list, or else by a lack of words."""
    for record in records:
        for name in [key] if key else (*_LABEL_KEYS, *_SPAN_KEYS):
            if (value := record.get(name)) and isinstance(value, list | dict):
                return isinstance(value, dict) or isinstance(value[0], list | dict)
    return not any(name in record for record in records for name in _WORD_KEYS)


class _Records(LabelFormat):
    """A record on each line. `key` holds the labels, and `first` is a sample of the records."""

    usual_keys: Sequence[str]

    def __init__(
        self, path: PathLike, lines: LabelLines, key: str | None, first: Sequence[JsonRecord]
    ) -> None:
        super().__init__(path, lines)
        usual = self.usual_keys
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
        with at_line(self.path, line):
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
        # Any other list describes the source's words, so it would be wrong here.
        changed = {**dict.fromkeys(_TEXT_KEYS, pair.target.text), **carried}
        kept = {
            key: changed.get(key, field)
            for key, field in record.items()
            if key in changed or not isinstance(field, list | dict)
        }
        return json_line(kept if isinstance(value, dict) else [kept.pop("text"), kept])

    @abstractmethod
    def _carried(self, record: JsonRecord, pair: Carrier) -> JsonRecord:
        """The fields in which the target's record differs from the source's."""


class TokenRecords(_Records):
    usual_keys = _LABEL_KEYS

    def __init__(
        self,
        path: PathLike,
        lines: LabelLines,
        key: str | None,
        first: Sequence[JsonRecord],
        names: Sequence[str] | None,
    ) -> None:
        super().__init__(path, lines, key, first)
        self._names = names
        lists = [numbers for record in first if (numbers := _numbers(record.get(self.key)))]
        self._are_numbers, self._are_bio = bool(lists), all(map(_follow_bio, lists))

    def warn_of_guesses(self) -> None:
        if self._are_numbers and not self._names:
            warn(self.path, _TAKEN_AS_BIO if self._are_bio else _TAKEN_AS_PLAIN)

    def _carried(self, record: JsonRecord, pair: Carrier) -> JsonRecord:
        words, labels = pair.source.tokens, record.get(self.key)
        word_key = next((key for key in _WORD_KEYS if isinstance(record.get(key), list)), None)
        for stated, word in itertools.zip_longest(
            record[word_key] if word_key else words, words, fillvalue=""
        ):
            if not same_word(str(stated), word):
                raise FstalignError(
                    f"the corpus has {word[:40]!r} where this record has {stated!r:.40}. {CURE}"
                )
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
            if wrong := [
                label for label in numbers if label != _IGNORED and not 0 <= label < len(self._names)
            ]:
                raise FstalignError(f"the label {wrong[0]} has no name. List all in --label-names, from 0.")
            return [OUTSIDE if label == _IGNORED else self._names[label] for label in numbers]
        if not self._are_bio:
            return [str(label) if label else OUTSIDE for label in numbers]
        if not _follow_bio(numbers):
            raise FstalignError("an even label continues no span here, unlike before. Give --label-names.")
        return [f"{'IB'[label % 2]}-{(label + 1) // 2}" if label > 0 else OUTSIDE for label in numbers]

    def _number(self, label: str) -> int:
        if self._names:  # A scheme without B, such as IO, starts its spans with I.
            known = (spelling for spelling in (label, f"I{label[1:]}") if spelling in self._names)
            return self._names.index(name) if (name := next(known, None)) else _IGNORED
        if label == OUTSIDE:
            return 0
        return 2 * int(label[2:]) - (label[0] == "B") if self._are_bio else int(label)


def _follow_bio(numbers: Iterable[int]) -> bool:
    """Whether every even label follows itself or the odd one before it, as I follows B."""
    pairs = itertools.pairwise([0, *numbers])
    return all(label <= 0 or label % 2 or before in (label - 1, label) for before, label in pairs)


class SpanRecords(_Records):
    usual_keys = _SPAN_KEYS

    def _carried(self, record: JsonRecord, pair: Carrier) -> JsonRecord:
        text = next(
            (value for key in _TEXT_KEYS if isinstance(value := record.get(key), str)), pair.source.text
        )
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


def _rows_of(columns: JsonRecord) -> list[JsonRecord]:
    """Hugging Face stores SQuAD's answers as a list for each key."""
    if (
        not all(isinstance(column, list) for column in columns.values())
        or len(set(map(len, columns.values()))) > 1
    ):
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
    return {key: changed.get(key, value) for key, value in item.items() if key not in _WORD_PLACES}


def _in_corpus_text(
    slices: list[tuple[int, int]], record_text: str, corpus_text: str
) -> list[tuple[int, int]]:
    """Move slices from the record's text to the corpus's, which may differ in white space only."""
    if record_text == corpus_text:
        return slices
    if "".join(record_text.split()) != "".join(corpus_text.split()):
        raise FstalignError(
            f"the text {record_text[:40]!r} is not the corpus's, {corpus_text[:40]!r}. "
            "Give a record for each pair, in order."
        )
    old, new = (
        [place for place, mark in enumerate(text) if not mark.isspace()]
        for text in (record_text, corpus_text)
    )
    counts = ((bisect.bisect_left(old, start), bisect.bisect_left(old, end)) for start, end in slices)
    return [(new[first], new[stop - 1] + 1) if first < stop else (0, 0) for first, stop in counts]
