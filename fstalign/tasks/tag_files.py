"""What `fstalign tags` writes: lines, JSON records, or the input file with its targets changed."""

import logging
import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias, cast, get_args

from fstalign.data.inputs import Pairs, spooled_spec, with_codes
from fstalign.formats.compression import content_suffix
from fstalign.formats.corpora.detection import named_format
from fstalign.formats.corpora.source import CorpusSpec, PairSource
from fstalign.formats.edits import Edit, Revision, Unit, edited_file
from fstalign.formats.links.jsonl import json_line
from fstalign.formats.streams import display_name, files_named, warn
from fstalign.formats.workbooks import edited_workbook
from fstalign.support.errors import FstalignError, check_name, counted
from fstalign.support.types import PathLike, TagsFormat
from fstalign.tasks.tags import TaggedText

Placer: TypeAlias = Callable[[Pairs], Iterator[TaggedText]]

_WRITTEN_BACK = ("xliff", "tmx", "po", "tsv", "csv", "xlsx", "jsonl")
_OTHER_SUFFIXES = {"xml": "xliff", "xlsx": "xlsx", "parquet": "parquet"}
_LINE_BREAK = re.compile(r"\r\n?|\n")


def output_format(pairs: Pairs, output: object, format: str | None, mark_below: float | None) -> TagsFormat:
    """The format to write. Unless one is given, it is 'same' where the output's suffix names the input's."""
    if format is None and isinstance(output, str | os.PathLike) and (suffix := _format_named_by(output)):
        spec = spooled_spec(pairs)
        found = spec and (PairSource(spec).format or named_format(spec.path))
        if spec and found != "joined" and suffix in (found, _format_named_by(spec.path)):
            format = "same"
        else:
            warn(output, "the input has another format, so this file gets a line of text for each target")
    check_name("format", format := format or "text", get_args(TagsFormat))
    if format == "same":
        _format_to_edit(pairs)
    if mark_below is not None and not 0 <= mark_below <= 1:
        raise FstalignError(f"--mark-below takes a confidence from 0 to 1, such as 0.7, not {mark_below}.")
    if mark_below is not None and format != "same":
        raise FstalignError(
            "--mark-below marks units in the input's own format. Give the output the input's suffix, "
            "or read the confidences from --format jsonl."
        )
    return cast(TagsFormat, format)


def _format_named_by(path: PathLike) -> str | None:
    return named_format(path) or _OTHER_SUFFIXES.get(content_suffix(path))


def _format_to_edit(pairs: Pairs) -> tuple[CorpusSpec, str]:
    spec, cure = spooled_spec(pairs), "or give --format text or jsonl."
    if not spec or spec.target_path or files_named(spec.path) != [spec.path]:
        raise FstalignError(f"only one file that holds both languages can be written back. Name one, {cure}")
    found = PairSource(spec).format or named_format(spec.path) or "joined"
    if found not in _WRITTEN_BACK:
        raise FstalignError(
            f"{display_name(spec.path)}: the format {found!r} cannot be written back. "
            f"Save it as one of {', '.join(_WRITTEN_BACK)}, {cure}"
        )
    return spec, found


def tagged_units(pairs: Pairs, place: Placer) -> Iterator[tuple[TaggedText, Unit | None]]:
    """Each tagged target with its id, and the unit of the file that it belongs to."""
    units: deque[Unit | None] = deque()

    def with_unit(target: TaggedText) -> tuple[TaggedText, Unit | None]:
        unit = units.popleft() if units else None
        return replace(target, id=unit.id if unit else None), unit

    return map(with_unit, place(with_codes(pairs, units)))


def tagged_output(
    pairs: Pairs, place: Placer, format: TagsFormat, mark_below: float | None
) -> Iterator[bytes]:
    """Lines come as their pairs are read. A file comes back only when all of it is ready."""
    if format != "same":
        yield from map(str.encode, _lines((target for target, _ in tagged_units(pairs, place)), format))
        return
    spec, found = _format_to_edit(pairs)
    edits = list(_edits(tagged_units(pairs, place), mark_below))
    if found == "xlsx":
        yield edited_workbook(spec.path, edits)
    else:
        yield edited_file(spec.path, spec.encoding, edits, is_xml=found in ("xliff", "tmx"))


def _edits(targets: Iterable[tuple[TaggedText, Unit | None]], mark_below: float | None) -> Iterator[Edit]:
    """A unit that has no translation stays untranslated."""
    changed = marked = 0
    for target, unit in targets:
        if unit:
            old = unit.pair[1] if isinstance(unit.pair[1], str) else " ".join(unit.pair[1])
            text = target.text if old.strip() else old
            is_doubtful = text != old and min(target.confidences, default=1) < (mark_below or 0)
            changed, marked = changed + (text != old), marked + is_doubtful
            yield from unit.edits(Revision(text, target.tags, None if mark_below is None else is_doubtful))
    marks = "" if mark_below is None else f", with {marked:,} marked for review"
    logging.getLogger("fstalign").info("placed tags in %s%s", counted(changed, "target"), marks)


def _lines(targets: Iterable[TaggedText], format: str) -> Iterator[str]:
    has_warned = False
    for number, target in enumerate(targets, 1):
        if format == "jsonl":
            confidences = [round(each, 3) for each in target.confidences]
            name = {} if target.id is None else {"id": target.id}
            yield json_line({**name, "text": target.text, "tags": target.tags, "confidences": confidences})
            continue
        line, breaks = _LINE_BREAK.subn(" ", target.text)
        if breaks and not has_warned:
            has_warned = True
            logging.getLogger("fstalign").warning(
                "line breaks inside pair %d and later ones are written as spaces. --format jsonl keeps them",
                number,
            )
        yield line + "\n"
