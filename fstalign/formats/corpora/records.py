"""JSON Lines and Parquet: a record for each pair. A side is a string, or a list of tokens."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from fstalign.formats.columns import choose, id_among, named_sides, recognised
from fstalign.formats.corpora.reader import Reading, Request
from fstalign.formats.edits import REVIEW_FIELD, REVIEW_NOTE, Edit, Revision, Unit, respelled
from fstalign.formats.parquet import parquet_records, translations_in
from fstalign.formats.streams import bad_line, line_error
from fstalign.support.errors import FstalignError
from fstalign.support.types import Sentence

_STRING = re.compile(r'"((?:[^"\\]|\\.)*+)"')
_PIECE = r"(?:\\u[0-9a-fA-F]{4})+|\\.|."


def json_pairs(request: Request) -> Iterator[Reading]:
    return _pairs(request.file, lambda line: _fields(line) if line.strip() else None, request)


def parquet_pairs(request: Request) -> Iterator[Reading]:
    return _pairs(parquet_records(request.file), translations_in, request)


def _pairs(
    records: Iterable[Any], fields_of: Callable[[Any], dict[str, Any] | None], request: Request
) -> Iterator[Reading]:
    """The first record settles the two keys, as later ones may list theirs in another order."""
    keys: list[str] = []
    for number, record in enumerate(records, request.first):
        fields = None
        try:
            if (fields := fields_of(record)) is None:
                yield "", ""
                continue
            keys = keys or _keys(fields, request)
            pair = _sentence(fields, keys[0]), _sentence(fields, keys[1])
            if request.keeps_codes:
                yield Unit(pair, _id(record, keys), partial(_edits, request, number, record, keys[1]))
            else:
                yield pair
        except FstalignError as error:
            if fields is not None and not keys:
                raise line_error(request.file.path, number, str(error)) from None
            yield bad_line(request.file.path, number, str(error))


def _id(record: str | dict[str, Any], keys: list[str]) -> str | None:
    fields = json.loads(record, strict=False) if isinstance(record, str) else record
    names = (
        [name for name in fields if name not in keys or "translation" in fields]
        if isinstance(fields, dict)
        else []
    )
    return None if (place := id_among(names)) is None else str(fields[names[place]])


def _edits(request: Request, number: int, line: str, key: str, revision: Revision) -> Iterator[Edit]:
    old = _sentence(_fields(line), key)
    if revision.text == (old if isinstance(old, str) else " ".join(old)):
        return

    def read(spelling: str) -> Any:
        return json.loads(f'"{spelling}"', strict=False)

    def escape(text: str) -> str:
        return json.dumps(text, ensure_ascii=line.isascii())[1:-1]

    # Of the strings that have the target's text, the target is the one whose change is read back.
    for string in (string for string in _STRING.finditer(line) if read(string[1]) == old):
        spelling = respelled(string[1], revision, _PIECE, read, escape)
        new = line[: string.start(1)] + spelling + line[string.end(1) :]
        if _fields(new).get(key) == revision.text:
            if revision.is_doubtful:
                end = len(new.rstrip()) - 1
                name = f'"{REVIEW_FIELD}": ' * (new[end] == "}")
                new = f'{new[:end]}, {name}"{REVIEW_NOTE}"{new[end:]}'
            yield Edit(number, number + 1, new)
            return
    problem = f"{key!r} is a list of tokens, which takes no tags. Make it a string, or give --format jsonl."
    raise line_error(request.file.path, number, problem)


def _keys(fields: dict[str, Any], request: Request) -> list[str]:
    names = list(fields)
    if len(names) > 2 and not request.columns and not recognised(names):
        texts = [name for name in names if isinstance(fields[name], str | list | None)]
        names = texts if len(texts) == 2 else names
    source, target = (names[place] for place in choose(names, request.columns))
    is_obvious = (len(fields) <= 2 and source == "1") or (source, target) == ("source", "target")
    if not request.columns and not is_obvious:
        request.announce(source, target, is_certain=len(fields) == 2 or bool(named_sides(names)))
    return [source, target]


def _fields(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line, strict=False)
    except (ValueError, RecursionError) as error:
        raise FstalignError(
            f"not JSON ({getattr(error, 'msg', 'too large or deep')}): {line[:60]!r}. "
            "Write one whole record a line; jq -c '.[]' does so for an array."
        ) from None
    if isinstance(record, list) and not any(isinstance(field, dict) for field in record):
        return {str(number): field for number, field in enumerate(record, 1)}
    if not isinstance(record, dict):
        raise FstalignError(
            f'expected a record such as {{"source": "...", "target": "..."}}, not {line[:60]!r}. '
            "Write one a line; jq -c '.[]' does so for an array."
        )
    return translations_in(record)


def _sentence(fields: dict[str, Any], key: str) -> Sentence:
    if key not in fields:
        raise FstalignError(
            f"no key {key!r}, which the first record has. Add it, as null if there is no text."
        )
    sentence = "" if fields[key] is None else fields[key]
    texts = sentence if isinstance(sentence, list) else [sentence]
    if not all(isinstance(text, str) for text in texts):
        raise FstalignError(
            f"{key!r} must be a string or a list of tokens, not {sentence!r:.60}. Mend it, or give --columns."
        )
    try:
        "".join(texts).encode()
    except UnicodeEncodeError:
        raise FstalignError(
            f"{key!r} holds half of a surrogate pair. Mend or remove its \\ud... escape."
        ) from None
    return sentence
