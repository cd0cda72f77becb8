"""The pairs of a corpus in any layout: one file, two parallel files, or a folder or a pattern of either."""

import logging
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, get_args

from fstalign.formats.columns import parse_columns
from fstalign.formats.corpora.detection import Part
from fstalign.formats.corpora.plain import MERGED_VERSE
from fstalign.formats.corpora.reader import Reading, Request, TextPair
from fstalign.formats.edits import Unit
from fstalign.formats.encodings import DAMAGE
from fstalign.formats.lines import TextFile, require_one_stream
from fstalign.formats.streams import BadLineError, ByteRange, display_name, files_named, warn
from fstalign.support.errors import FstalignError, counted, unknown_name
from fstalign.support.types import CorpusFormat, PathLike, Tokenization

FORMATS = get_args(CorpusFormat)
_NAMES_SHOWN = 5


class CorpusSpec(NamedTuple):
    """Where a corpus is and how it is laid out, as `read_corpus` is told."""

    path: PathLike
    target_path: PathLike | None = None
    encoding: str | None = None
    input_format: str | None = None
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None
    skip_bad_lines: bool = False
    keeps_codes: bool = False
    """Whether a segment of TMX or XLIFF is given as well-formed XML, with its inline codes as tags."""
    units: deque[Unit | None] | None = None
    """With `keeps_codes`, this gets each pair's unit as the pair is read, or None if it has none."""

    @property
    def paths(self) -> list[PathLike]:
        return [self.path] if self.target_path is None else [self.path, self.target_path]


class PairSource:
    """The pairs of a layout, as text. Iterate once.

    A layout that `can_be_cut` may be read `within` a range of each file. `is_quiet` leaves out the warnings,
    for text that has been read before.
    """

    def __init__(
        self,
        spec: CorpusSpec,
        tokenization: Tokenization = "spaces",
        within: Sequence[ByteRange] = (),
        is_quiet: bool = False,
    ) -> None:
        if spec.input_format is not None and spec.input_format not in FORMATS:
            raise unknown_name("input format", spec.input_format, FORMATS)
        if spec.target_path is not None:
            require_one_stream(spec.path, spec.target_path)
            if spec.input_format or spec.columns or spec.header:
                raise FstalignError(
                    "two files hold a sentence a line. "
                    "--input-format, --columns and --header are for one file."
                )
        self.name, self.tokenization = " and ".join(map(display_name, spec.paths)), tokenization
        self.excused: set[int] = set()
        """The pairs, counted from 1, that are empty for a reason which has a warning of its own."""
        self.numbers: list[int | None] | None = None
        """If a caller sets a list here, it gets the number that the file gives each pair."""
        self.first, self.is_quiet = within[0].first_line if within else 1, is_quiet
        self._spec, self._within = spec, within
        self._paths = [tuple(spec.paths)] if within else _parts_of(spec)
        self._columns = None if spec.columns is None else parse_columns(spec.columns)
        self._languages: list[tuple[str, str]] = []
        self._has_merged_verses = is_quiet
        self._part = self._opened(self._paths[0])
        if within:
            self._part.take_as_bare()

    @property
    def files(self) -> list[TextFile]:
        """Those being read."""
        return self._part.files

    @property
    def format(self) -> str | None:
        """The format of the first file. Ask before iterating."""
        return self._part.detect()

    @property
    def unit(self) -> str:
        """What a message should call a pair, once reading has begun."""
        has_lines = len(self._paths) == 1 and self._part.format in (None, "joined", "parallel", "jsonl")
        return "line" if has_lines else "pair"

    def ready(self) -> bool:
        """Whether another pair has arrived."""
        try:
            return len(self._paths) > 1 or self._part.ready()
        except BadLineError as error:
            raise _with_way_round(error) from None

    def __iter__(self) -> Iterator[TextPair]:
        return self.plain_pairs(self.first) if self._within else self._sound(self._readings(), 1)

    def has_plain_lines(self) -> bool:
        """Whether each line is a pair, or a side of one, to split at white space. Ask before iterating."""
        return self.tokenization == "spaces" and self._has_bare_lines()

    def can_be_cut(self) -> bool:
        """Whether any run of lines on disk can be read without those before it. Ask before iterating."""
        return self._has_bare_lines() and all(map(TextFile.is_as_stored, self.files))

    def _has_bare_lines(self) -> bool:
        if len(self._paths) > 1 or self._spec.skip_bad_lines:
            return False
        try:
            return self._part.bare_lines() is not None
        except BadLineError as error:
            raise _with_way_round(error) from None

    def plain_pairs(self, first: int) -> Iterator[TextPair]:
        """The unread pairs of plain input, whose next line has the number `first`."""
        assert self._part.plain
        return self._sound(self._part.plain.pairs(first, is_resumed=first > 1), first)

    def excuse_merged_verse(self, number: int) -> None:
        self.excused.add(number)
        if not self._has_merged_verses:
            self._has_merged_verses = True
            warn(
                f"{self.name}, {self.unit} {number}",
                f"{MERGED_VERSE} marks a verse merged into the one before, so such lines get no links",
            )

    def _opened(self, paths: Sequence[PathLike]) -> Part:
        spec = self._spec
        encodings = (spec.encoding or "").split(",", len(paths) - 1)
        files = [
            TextFile(path, encoding, spec.skip_bad_lines, within)
            for path, encoding, within in zip(
                paths, (encodings[0], encodings[-1]), self._within or (None, None), strict=False
            )
        ]
        request = Request(files[0], 1, self._columns, spec.header, spec.keeps_codes, self._languages)
        target = files[1] if len(files) == 2 else None
        # In raw text, quotation marks touch their words just as those that wrap a cell do.
        is_raw = spec.keeps_codes or self.tokenization not in ("spaces", "neither")
        return Part(request, target, spec.input_format, "mostly text" if is_raw else "wrap")

    def _readings(self) -> Iterator[Reading]:
        yield from self._part
        for paths in self._paths[1:]:
            self._part = self._opened(paths)
            yield from self._part

    def _sound(self, readings: Iterable[Reading], first: int) -> Iterator[TextPair]:
        """A bad line stops the reading, or with `skip_bad_lines` is an empty pair."""
        skips, skipped, first_error = self._spec.skip_bad_lines, 0, None
        try:
            for number, reading in enumerate(readings, first):
                pair = reading.pair if isinstance(reading, Unit) else reading
                if skips and isinstance(pair, tuple) and any(DAMAGE in "".join(side) for side in pair):
                    pair = self._damage(number)
                if isinstance(pair, BadLineError):
                    if not skips:
                        raise pair
                    skipped, first_error = skipped + 1, first_error or pair
                    self.excused.add(number)
                    pair = "", ""
                elif MERGED_VERSE in pair[0] or MERGED_VERSE in pair[1]:
                    pair = self._without_merged_verse(pair, number)
                if self.numbers is not None and self._part.plain and self._part.plain.number is not None:
                    self.numbers += [None] * (number - 1 - len(self.numbers)) + [self._part.plain.number]
                if self._spec.units is not None:
                    self._spec.units.append(
                        reading if isinstance(reading, Unit) and reading.pair is pair else None
                    )
                yield pair
        except BadLineError as error:
            raise _with_way_round(error) from None
        if skipped:
            warn(self.name, f"{counted(skipped, 'bad line')} left without links. The first is {first_error}")

    def _damage(self, number: int) -> BadLineError:
        known = next((file.damage for file in self.files if file.damage), None)
        return known or BadLineError(f"{self.unit} {number}: some bytes do not fit the encoding.")

    def _without_merged_verse(self, pair: TextPair, number: int) -> TextPair:
        source, target = ("" if "".join(side).strip() == MERGED_VERSE else side for side in pair)
        if (source, target) != pair:
            self.excuse_merged_verse(number)
        return source, target


def _with_way_round(error: BadLineError) -> FstalignError:
    return FstalignError(f"{error} To give such lines no links, add --skip-bad-lines.")


def _parts_of(spec: CorpusSpec) -> list[tuple[PathLike, ...]]:
    """The file, or the two parallel files, of each part in turn."""
    sides = list(map(files_named, spec.paths))
    for path, names in zip(spec.paths, sides, strict=True):
        if names != [path]:
            shown = ", ".join(map(display_name, names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)
            logging.getLogger("fstalign").info(
                "reading %s in this order: %s", counted(len(names), "file"), shown
            )
        elif os.path.isdir(path):  # noqa: PTH112 (never raises)
            raise FstalignError(f"{path}: the folder holds no corpus. Name a file, or a folder with files.")
    if len(sides[0]) != len(sides[-1]):
        raise FstalignError(
            f"{spec.path} names {counted(len(sides[0]), 'file')}, but {spec.target_path} names "
            f"{len(sides[1]):,}. Give one target file for each source file."
        )
    return list(zip(*sides, strict=True))
