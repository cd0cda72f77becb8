"""Files with a line for each pair: one of `source ||| target`, or one for each side."""

from collections.abc import Iterator
from typing import Any

from fstalign.corpus.formats.joined import SEPARATOR, joined_pairs
from fstalign.corpus.formats.reader import Reading
from fstalign.corpus.formats.wrappers import (
    Line,
    announce_wrapper,
    sentence_lines,
    share_keys,
    unwrapped,
    wrapper_of,
)
from fstalign.files.cells import filled_lines
from fstalign.files.lines import TextFile
from fstalign.files.streams import BadLineError, bad_line, display_name
from fstalign.files.text import side_by_side


class PlainLines:
    """Making one waits for the first line of each file, unless the lines are known to be bare."""

    def __init__(self, files: list[TextFile], are_bare: bool = False) -> None:
        self._files, self._wrappers = files, [] if are_bare else _wrappers_of(files)
        self.number: int | None = None
        """The number that the file gives the latest pair."""

    @property
    def are_bare(self) -> bool:
        return not any(self._wrappers)

    def pairs(self, first: int, is_resumed: bool = False) -> Iterator[Reading]:
        """The unread pairs, whose next line has the number `first`."""
        source, target = self._files[0], self._files[-1]
        if not self.are_bare:
            return self._unwrapped_pairs(first)
        if source is target:
            return joined_pairs(source.path, source, first, is_resumed)
        return side_by_side(source.path, target.path, source, target, first)

    def _unwrapped_pairs(self, first: int) -> Iterator[Reading]:
        paths = self._files[0].path, self._files[-1].path
        for path, wrapper in dict.fromkeys(zip(paths, self._wrappers, strict=True)):
            announce_wrapper(path, wrapper)
        share_ids = None
        for number, sides in enumerate(self._sides(first), first):
            if isinstance(sides, BadLineError):
                yield sides
                continue
            source, target = sides
            self.number = source.number
            if source.id and target.id:
                # Some corpora number each language apart. Where the first ids agree, all must.
                share_ids = source.id == target.id if share_ids is None else share_ids
                if share_ids and source.id != target.id:
                    problem = f"the id is {target.id}, but {display_name(paths[0])} has {source.id} here."
                    yield bad_line(paths[1], number, f"{problem} Put both sides in the same order.")
                    continue
            yield source.text, target.text

    def _sides(self, first: int) -> Iterator[tuple[Line, Line] | BadLineError]:
        if len(self._files) == 2:
            source, target = map(sentence_lines, self._files, self._wrappers)
            yield from side_by_side(self._files[0].path, self._files[1].path, source, target, first)
            return
        for pair in joined_pairs(self._files[0].path, self._files[0], first):
            if isinstance(pair, BadLineError):
                yield pair
            else:
                yield unwrapped(pair[0], self._wrappers[0]), unwrapped(pair[1], self._wrappers[1])


def _wrappers_of(files: list[TextFile]) -> list[Any]:
    samples = list(map(filled_lines, files))
    if len(files) == 1:
        sides = [line.partition(SEPARATOR) for line in samples[0]]
        samples = [[side[place].strip(" ") for side in sides] for place in (0, 2)]
    return ["ids", "ids"] if share_keys(*samples) else list(map(wrapper_of, samples))
