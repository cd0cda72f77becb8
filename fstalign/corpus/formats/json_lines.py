"""JSON Lines: an object or an array a line. A side is a string, or a list of tokens."""

import json
import logging
from collections.abc import Iterable, Iterator
from typing import Any

from fstalign.corpus.corpus import Sentence
from fstalign.corpus.formats.columns import Columns, choose
from fstalign.files.streams import display_name, line_error
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike


def json_pairs(
    path: PathLike, lines: Iterable[str], first: int, columns: Columns | None
) -> Iterator[tuple[Sentence, Sentence]]:
    """The first record settles the two keys, as later ones may list theirs in another order."""
    keys: list[str] = []
    for number, line in enumerate(lines, first):
        if not line.strip():
            yield "", ""
            continue
        try:
            fields = _fields(line)
            if not keys:
                keys = [list(fields)[place] for place in choose(list(fields), columns)]
                if not columns and keys not in (["source", "target"], ["1", "2"]):
                    logging.getLogger("fstalign").info(
                        "%s: the source is %r and the target %r", display_name(path), *keys
                    )
            pair = _sentence(fields, keys[0]), _sentence(fields, keys[1])
        except FstalignError as error:
            raise line_error(path, number, str(error)) from None
        yield pair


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
    translation = record.get("translation")  # Hugging Face's layout
    return translation if isinstance(translation, dict) else record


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
