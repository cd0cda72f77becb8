"""Which installed fonts can draw a text."""

import logging
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_BUNDLED_FAMILY = "DejaVu Sans"
_FIRST_BEYOND_LATIN = "\u0250"


class Fonts(NamedTuple):
    families: list[str]
    """To be tried in order."""
    missing: list[str]
    """The characters that none of them has."""


def fonts_for(words: Iterable[str]) -> Fonts:
    wanted = {
        ord(character)
        for character in "".join(words)
        if character >= _FIRST_BEYOND_LATIN and unicodedata.category(character) != "Cf"
    }
    families = [_BUNDLED_FAMILY]
    if not wanted:
        return Fonts(families, [])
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
    return Fonts(families, [chr(code) for code in sorted(wanted)])


def warn_of_missing_glyphs(fonts: Fonts) -> None:
    if fonts.missing:
        logging.getLogger("fstalign").warning(
            "found no font for %s, which may come out as boxes. Install one, such as Noto, or draw an SVG.",
            ", ".join(f"U+{ord(character):04X}" for character in fonts.missing[:5])
            + (" and more" if len(fonts.missing) > 5 else ""),
        )
