"""A picture that can be saved in several formats, and that shows itself in a notebook."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fstalign.formats.writing import write_atomically
from fstalign.support.errors import FstalignError
from fstalign.support.text import visible
from fstalign.support.types import PathLike

IMAGE_SUFFIXES = (".svg", ".png", ".pdf")
INK, MUTED, BLUE, BEST = "#1f2933", "#616e7c", "#4a7fb5", "#d9480f"
_LONGEST_LABEL = 40


@dataclass(frozen=True, repr=False)
class Picture:
    """What `Lattice.draw` and `Lattice.draw_grid` return."""

    render: Callable[[str], bytes]
    """The file's content, for one of the suffixes."""
    suffixes: Sequence[str]
    caption: str

    def save(self, path: PathLike) -> None:
        """Write the picture in the format that the name's suffix says, such as .svg or .png."""
        suffix = checked_suffix(path, self.suffixes)
        with write_atomically(path) as stream:
            stream.write(self.render(suffix))

    def _repr_svg_(self) -> str:
        document = self.render(".svg").decode()
        return document[document.index("<svg") :]

    def __repr__(self) -> str:
        return f"<Picture: {self.caption}>"


def word_label(word: str) -> str:
    """The word on one line and with some ink, cut short if it would crowd out the picture."""
    if all(unicodedata.category(letter) in ("Cf", "Zs") for letter in word):
        word = ascii(word)[1:-1]
    label = re.sub("[\u2028\u2029]", lambda match: ascii(match[0])[1:-1], visible(word))
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def checked_suffix(path: PathLike, suffixes: Sequence[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise FstalignError(
            f"{path}: the suffix chooses the format. End the name with one of: {', '.join(suffixes)}."
        )
    return suffix
