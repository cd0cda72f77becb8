"""What the reader of every corpus format takes and yields."""

import logging
from dataclasses import dataclass, field
from typing import TypeAlias

from fstalign.formats.columns import Columns, folded
from fstalign.formats.edits import Unit
from fstalign.formats.languages import base_language, language_tag
from fstalign.formats.lines import TextFile
from fstalign.formats.streams import BadLineError, display_name, line_error, warn
from fstalign.support.errors import FstalignError
from fstalign.support.types import Sentence

TextPair: TypeAlias = tuple[Sentence, Sentence]
Reading: TypeAlias = TextPair | Unit | BadLineError
"""A reader yields the error of a bad line in place of its pair, and can go on after it.

With `Request.keeps_codes`, it yields a `Unit` for a pair that can be written back.
"""


@dataclass(frozen=True)
class Request:
    """A file to read, with the user's options."""

    file: TextFile
    first: int = 1
    """The number of the file's next line."""
    columns: Columns | None = None
    header: bool | None = None
    keeps_codes: bool = False
    languages: list[tuple[str, str]] = field(default_factory=list)
    """The names of source and target so far, in this file and the earlier ones of the corpus."""

    @property
    def name(self) -> str:
        return display_name(self.file.path)

    def announce(self, source: str, target: str, is_certain: bool, lead: str = "", cure: str = "") -> None:
        """Say which sides were chosen. A guess is a warning, so that it shows in a quiet run too."""
        message = f"{lead}the source is {source!r} and the target {target!r}"
        if is_certain:
            logging.getLogger("fstalign").info("%s: %s", self.name, message)
        else:
            warn(self.file.path, f"{message}. If not, give {cure or '--columns A,B'}")
        sides = folded(source), folded(target)
        if sides not in self.languages:
            self.languages.append(sides)
            if len(self.languages) > 1:
                earlier = " and ".join(map(repr, self.languages[0]))
                warn(
                    self.file.path,
                    f"{source!r} and {target!r} follow pairs of {earlier}. "
                    "Give --columns A,B, or align each pair of languages alone",
                )

    def is_swapped(self, languages: tuple[str, str]) -> bool:
        """For a format with one source and one target: whether `columns` asks for the target first."""
        if (is_swapped := self.order_of(languages)) is None:
            raise self.other_sides(languages)
        return is_swapped

    def order_of(self, languages: tuple[str, str]) -> bool | None:
        """As `is_swapped`, but None if `columns` asks for other languages."""
        if self.columns is None:
            return False
        source = {"1", "source", "msgid", languages[0], base_language(languages[0])}
        target = {"2", "target", "msgstr", languages[1], base_language(languages[1])}
        first, second = map(language_tag, self.columns)
        if first in source and second in target:
            return False
        return (first in target and second in source) or None

    def other_sides(self, languages: tuple[str, str]) -> FstalignError:
        first, second = map(language_tag, self.columns or ())
        return FstalignError(
            f"{self.name}: the sides are {languages[0]!r} and {languages[1]!r}, not {first!r} and "
            f"{second!r}. Leave out --columns, or give --columns 2,1 to swap them."
        )

    def source_would_change(self, line: int) -> FstalignError:
        problem = "--columns swaps the sides, so the file's source would change"
        return line_error(self.file.path, line, f"{problem}. Leave it out, or give --format text or jsonl.")
