"""What all drawings share: the `Picture` that users save or show, its colours, labels and fonts."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fstalign.formats.writing import write_atomically
from fstalign.support.errors import FstalignError
from fstalign.support.text import visible
from fstalign.support.types import PathLike

IMAGE_SUFFIXES = (".svg", ".png", ".pdf")
INK, MUTED, BLUE, BEST = "#1f2933", "#616e7c", "#4a7fb5", "#d9480f"
_LONGEST_LABEL = 40
_BUNDLED_FAMILY = "DejaVu Sans"
_FIRST_BEYOND_LATIN = "\u0250"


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
    """The word on one line, with invisible characters escaped, and shortened if it is very long."""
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


def fonts_for(words: Iterable[str], *, warn: bool) -> list[str]:
    """The installed font families that together draw these words. `warn` reports missing characters."""
    wanted = {
        ord(character)
        for character in "".join(words)
        if character >= _FIRST_BEYOND_LATIN and unicodedata.category(character) != "Cf"
    }
    families = [_BUNDLED_FAMILY]
    if not wanted:
        return families
    from matplotlib import font_manager, ft2font

    # The last-resort font claims every character, and draws a box for each.
    files = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight, font.stretch) == ("normal", 400, "normal")
        and "Last Resort" not in font.name
    }
    for family in sorted(
        files, key=lambda name: (name != _BUNDLED_FAMILY, "Sans" not in name, len(name), name)
    ):
        try:
            found = wanted.intersection(ft2font.FT2Font(files[family]).get_charmap())
        except (OSError, RuntimeError):  # removed since matplotlib listed it
            continue
        if found and family not in families:
            families.append(family)
        if not (wanted := wanted - found):
            break
    if wanted and warn:
        logging.getLogger("fstalign").warning(
            "found no font for %s, which may come out as boxes. Install one, such as Noto, or draw an SVG.",
            ", ".join(f"U+{code:04X}" for code in sorted(wanted)[:5]) + " and more" * (len(wanted) > 5),
        )
    return families
