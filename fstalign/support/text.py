"""Showing users' words safely in terminals and pictures."""

import re

from rich.cells import cell_len

# Controls move the cursor or are illegal in XML; direction overrides would reorder the text around a word.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(word: str) -> str:
    """The word, with characters that cannot be shown written as escapes."""
    return _UNSHOWABLE.sub(lambda match: ascii(match[0])[1:-1], word)


def aligned_columns(rows: list[list[str]]) -> list[str]:
    """Lines of a table whose first column is flush left and the others flush right."""
    rows = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for label, *cells in rows:
        padded = (
            " " * (width + 2 - cell_len(cell)) + cell for cell, width in zip(cells, widths[1:], strict=True)
        )
        lines.append((label + " " * (widths[0] - cell_len(label)) + "".join(padded)).rstrip())
    return lines
