"""The link grid: a cell for each source and target word, shaded by the link's posterior."""

import io
import logging
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.files import Gold
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.viewer.drawings.picture import BEST, IMAGE_SUFFIXES, INK, MUTED, Picture, fonts_for, word_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GOLD, _RULE = "#e8a600", "#e4e7eb"
_FAINTEST = 0.005
_MOST_PIXELS = 6000


@dataclass(frozen=True)
class LinkGrid:
    source: tuple[str, ...]
    target: tuple[str, ...]
    is_reverse: bool
    posteriors: Array
    """A row for each generated word; column 0 is NULL."""
    best: Alignment
    gold: Gold | None = None

    def __post_init__(self) -> None:
        if self.gold is not None and not isinstance(self.gold, Gold):
            raise FstalignError(
                f"gold must be one pair's fstalign.Gold, not {self.gold!r:.60}. "
                "Take one item of fstalign.read_gold, or call Gold(sure, possible)."
            )
        for source, target in self.gold.possible if self.gold else ():
            if source not in range(len(self.source)) or target not in range(len(self.target)):
                raise FstalignError(
                    f"the gold link {source}-{target} lies outside this pair of {len(self.source)} by "
                    f"{len(self.target)} words. Give this pair's own gold, as source-target from 0."
                )

    def cell(self, generated: int, choice: int) -> Link:
        """The (source, target) cell of a generated word's choice, with -1 for NULL."""
        return (generated, choice - 1) if self.is_reverse else (choice - 1, generated)

    def best_cells(self) -> list[Link]:
        linked = {source if self.is_reverse else target for source, target in self.best}
        return [
            *self.best,
            *(self.cell(word, 0) for word in range(len(self.posteriors)) if word not in linked),
        ]


def grid_picture(grid: LinkGrid) -> Picture:
    return Picture(
        partial(_render, grid), IMAGE_SUFFIXES, f"a grid of {len(grid.source)} by {len(grid.target)} words"
    )


def _render(grid: LinkGrid, suffix: str) -> bytes:
    import matplotlib.style

    words = [word_label(word) for word in (*grid.source, *grid.target)]
    families = fonts_for(words, warn=suffix != ".svg")
    if suffix != ".svg":
        _warn_if_unshaped(words)
    settings = {
        "font.family": [*families, "sans-serif"],
        "text.parse_math": False,
        "text.color": INK,
        "svg.fonttype": "none",  # words stay text
        "svg.hashsalt": "fstalign",  # with no date, the same grid gives the same bytes
    }
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)
    stream = io.BytesIO()
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = _figure(grid)
        dpi = min(130, _MOST_PIXELS / max(figure.get_size_inches()))
        figure.savefig(
            stream, format=suffix[1:], dpi=dpi, bbox_inches="tight", pad_inches=0.15, metadata=undated
        )
    return stream.getvalue()


def _warn_if_unshaped(words: list[str]) -> None:
    from matplotlib import ft2font

    is_right_to_left = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in "".join(words))
    if is_right_to_left and not hasattr(ft2font, "__libraqm_version__"):
        logging.getLogger("fstalign").warning(
            "this matplotlib draws right-to-left words backwards. Upgrade it to 3.11, or draw an SVG."
        )


def _figure(grid: LinkGrid) -> "Figure":
    from matplotlib.figure import Figure

    rows = range(0 if grid.is_reverse else -1, len(grid.source))
    columns = range(-1 if grid.is_reverse else 0, len(grid.target))
    cell_inches = 0.46 if max(len(rows), len(columns)) <= 12 else 0.34
    figure = Figure(figsize=(len(columns) * cell_inches, len(rows) * cell_inches))
    axes = figure.add_axes((0, 0, 1, 1))
    _label_axes(axes, grid, rows, columns)
    _shade(axes, grid, font_size=cell_inches * 19)
    _mark(figure, axes, grid, cell_points=cell_inches * 72)
    return figure


def _label_axes(axes: "Axes", grid: LinkGrid, rows: range, columns: range) -> None:
    """Words and positions take opposite sides, where right-to-left text cannot mix them up."""
    left, right, top, bottom = columns.start - 0.5, columns.stop - 0.5, rows.start - 0.5, rows.stop - 0.5
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    axes.hlines(np.arange(top, bottom + 1), left, right, _RULE, linewidth=0.6, clip_on=False)
    axes.vlines(np.arange(left, right + 1), top, bottom, _RULE, linewidth=0.6, clip_on=False)
    null: dict[str, Any] = {"s": "NULL", "style": "italic", "color": MUTED}
    for row in rows:
        word = null if row < 0 else {"s": word_label(grid.source[row])}
        axes.text(left - 0.15, row, **word, ha="right", va="center")
        if row >= 0:
            axes.text(right + 0.15, row, str(row), va="center", color=MUTED, size=8)
    for column in columns:
        word = null if column < 0 else {"s": word_label(grid.target[column])}
        axes.text(column, top - 0.2, **word, va="center", rotation=50, rotation_mode="anchor")
        if column >= 0:
            axes.text(column, bottom + 0.15, str(column), ha="center", va="top", color=MUTED, size=8)


def _shade(axes: "Axes", grid: LinkGrid, font_size: float) -> None:
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    for generated, choice in np.argwhere(grid.posteriors >= _FAINTEST).tolist():
        posterior, (row, column) = float(grid.posteriors[generated, choice]), grid.cell(generated, choice)
        shade = colormaps["Blues"](0.04 + 0.86 * posterior)
        axes.add_artist(Rectangle((column - 0.5, row - 0.5), 1, 1, facecolor=shade, linewidth=0))
        colour, text = "white" if posterior > 0.6 else INK, f"{posterior:.2f}".removeprefix("0")
        axes.text(column, row, text, ha="center", va="center_baseline", size=font_size, color=colour)


def _mark(figure: "Figure", axes: "Axes", grid: LinkGrid, cell_points: float) -> None:
    """Outline the cells of the best path and of the gold, and add the legend."""
    from matplotlib import colormaps
    from matplotlib.patches import Patch
    from matplotlib.transforms import offset_copy

    def outline(cells: Iterable[Link], name: str, marker: str, size: float, **style: Any) -> Any:
        rows, columns = np.array(list(cells)).reshape(-1, 2).T
        area, identifier = (size * cell_points) ** 2, name.replace(" ", "-")
        return axes.scatter(
            columns, rows, area, marker=marker, facecolors="none", label=name, gid=identifier,
            clip_on=False, zorder=2.5, **style,
        )  # fmt: skip

    generated = "source" if grid.is_reverse else "target"
    handles: list[Any] = [
        Patch(facecolor=colormaps["Blues"](0.7), label=f"posterior, for each {generated} word"),
        outline(grid.best_cells(), "best path", "s", 0.95, edgecolors=BEST, linewidths=1.8),
    ]
    if grid.gold:
        only_possible = grid.gold.possible - grid.gold.sure
        handles += [
            outline(grid.gold.sure, "sure gold", "o", 0.78, edgecolors=_GOLD, linewidths=2),
            outline(
                only_possible, "possible gold", "o", 0.78, edgecolors=_GOLD, linewidths=1.7, linestyles=":"
            ),
        ]
    axes.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        bbox_transform=offset_copy(axes.transAxes, figure, x=0.3),
        borderaxespad=0,
        frameon=False,
        fontsize=9,
        markerscale=14 / cell_points,
        scatteryoffsets=[0.5],
        labelspacing=0.9,
    )
