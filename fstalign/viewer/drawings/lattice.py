"""Drawing a lattice: its layout is written in the DOT language, and Graphviz renders that."""

import contextlib
import html
import os
import string
import tempfile
from collections.abc import Iterator, Sequence

from fstalign.support.errors import FstalignError
from fstalign.viewer.drawings.layout import FONT_SIZE, DrawnArc, DrawnRow, DrawnWord, Lane, Point, lay_out
from fstalign.viewer.drawings.picture import (
    BEST,
    BLUE,
    IMAGE_SUFFIXES,
    INK,
    MUTED,
    Picture,
    fonts_for,
    word_label,
)

LATTICE_SUFFIXES = (*IMAGE_SUFFIXES, ".dot")
_STATE_RADIUS, _ARROW_LENGTH = 8, 7
# These fonts are nearly equally wide, since Graphviz may measure in one and an SVG's viewer draw in another.
_FONTS = '"DejaVu Sans,Verdana,sans-serif"'
_STANDARD_ERROR = 2


def lattice_picture(
    arcs: Sequence[DrawnArc], is_reverse: bool, omissions: Sequence[str], words: range | None = None
) -> Picture:
    """`omissions` are sentences that say what the arcs leave out.

    With `words`, only those positions are drawn, and no key, which would be wider than they are.
    """
    last = max(arc.generated.position for arc in arcs)
    if words is not None:
        if (
            not isinstance(words, range)
            or words.step != 1
            or not range(max(words.start, 0), min(words.stop, last + 1))
        ):
            raise FstalignError(f"words is {words!r:.60}, but must be a range of positions from 0 to {last}.")
        arcs = [arc for arc in arcs if arc.generated.position in words]
    rows = lay_out(arcs)
    sides = "target word : source word" if is_reverse else "source word : target word"
    key = [f"Above an arc, {sides}. Below it, its posterior. The best path is orange."]
    if len(rows) > 1:
        key.append("Each row goes on from the states with the same letters in the row above.")
    caption = [*key, *omissions] if words is None else []
    dot = "\n".join(_dot_lines(rows, caption, has_end=words is None or last in words)) + "\n"

    def render(suffix: str) -> bytes:
        if suffix in (".png", ".pdf"):
            labels = {word_label(word.text) for arc in arcs for word in (*arc.given, arc.generated)}
            fonts_for(labels, warn=True)  # Graphviz chooses its fonts, so only the warning matters.
        return dot.encode() if suffix == ".dot" else _render_dot(dot, suffix)

    return Picture(render, LATTICE_SUFFIXES, " ".join(omissions))


def _dot_lines(rows: list[DrawnRow], caption: list[str], has_end: bool) -> Iterator[str]:
    yield "digraph lattice {"
    yield "graph [rankdir=LR, bgcolor=white, pad=0.2, outputorder=edgesfirst];"
    yield (
        f'node [shape=circle, fixedsize=true, width={2 * _STATE_RADIUS / 72:.3f}, label="", style=filled, '
        f"fillcolor=white, penwidth=1.3, fontname={_FONTS}, fontsize=10];"
    )
    yield f'edge [fontname={_FONTS}, fontsize={FONT_SIZE}, fontcolor="{INK}", arrowsize=0.55];'
    for number, row in enumerate(rows):
        yield from _state_lines(row, number, is_last=number == len(rows) - 1, has_end=has_end)
        for lane in reversed(row.lanes):  # the best path is painted last
            yield _arc_line(lane, row, number)
    if caption:
        yield _caption_line(caption, rows[-1].bottom)
    yield "}"


def _caption_line(caption: list[str], top: float) -> str:
    lines = "".join(f"{line}\\l" for line in caption)
    # Graphviz places a node by its centre, so the text's width has to be estimated.
    width = 5.9 * max(map(len, caption))
    centre = Point(width / 2 - _STATE_RADIUS, top + 34 + 7 * len(caption))
    return (
        f'caption [shape=plaintext, style="", fixedsize=false, width={width / 72:.2f}, fontsize=11, '
        f'fontcolor="{MUTED}", label="{lines}", pos="{_position(centre)}"];'
    )


def _state_lines(row: DrawnRow, number: int, is_last: bool, has_end: bool) -> Iterator[str]:
    repeated = [row.first_states if number else [], [] if is_last else row.last_states]
    letters = {state: _letters(rank) for layer in repeated for rank, state in enumerate(layer)}
    best = {
        state for lane in row.lanes if lane.arc.is_best for state in (lane.arc.origin, lane.arc.destination)
    }
    for state, point in reversed(row.states.items()):  # arcs are painted in the order of their states
        attributes = f'pos="{_position(point)}", color="{BEST if state in best else BLUE}"'
        if state in letters:
            attributes += f', label="{letters[state]}"'
        elif is_last and has_end and state in row.last_states:
            attributes += ", shape=doublecircle, width=0.11"
        yield f"row{number}_state{state} [{attributes}];"


def _letters(rank: int) -> str:
    earlier, last = divmod(rank, len(string.ascii_lowercase))
    return (_letters(earlier - 1) if earlier else "") + string.ascii_lowercase[last]


def _arc_line(lane: Lane, row: DrawnRow, number: int) -> str:
    arc = lane.arc
    origin, destination = row.states[arc.origin], row.states[arc.destination]
    tip = Point(destination.x - _STATE_RADIUS, destination.y)
    stops = [origin, Point(lane.left, lane.y), Point(lane.right, lane.y), Point(tip.x - _ARROW_LENGTH, tip.y)]
    spline = [origin]
    for stop in stops[1:]:
        middle = (spline[-1].x + stop.x) / 2
        spline += [Point(middle, spline[-1].y), Point(middle, stop.y), stop]
    centre = (lane.left + lane.right) / 2
    colour = BEST if arc.is_best else BLUE
    return (
        f"row{number}_state{arc.origin} -> row{number}_state{arc.destination} ["
        f'label=<{_label(arc)}>, xlabel=<{_small(_posterior(arc.posterior), colour)}>, color="{colour}", '
        f'penwidth={0.5 + 3.5 * arc.posterior:.2f}, class="{"best" if arc.is_best else "rival"}", '
        f'lp="{_position(Point(centre, lane.y - 14.5))}", xlp="{_position(Point(centre, lane.y + 8.5))}", '
        f'pos="e,{_position(tip)} {" ".join(map(_position, spline))}"];'
    )


def _label(arc: DrawnArc) -> str:
    """Graphviz places each span on its own, so right-to-left words cannot swap an arc's parts."""
    plus = f'<font color="{MUTED}"> + </font>'
    given = plus.join(map(_word, arc.given)) or f'<font color="{MUTED}"><i>NULL</i></font>'
    return f'{given}<font color="{MUTED}"> : </font>{_word(arc.generated)}'


def _word(word: DrawnWord) -> str:
    # Graphviz expands \N and its like even in HTML labels, and its parser trips over a bare ].
    text = html.escape(word_label(word.text)).replace("\\", "\\\\").replace("]", "&#93;")
    return text + _small(f"<sub>{word.position}</sub>", MUTED)


def _small(markup: str, colour: str) -> str:
    return f'<font point-size="10" color="{colour}">{markup}</font>'


def _posterior(posterior: float) -> str:
    return f"{posterior:.2f}" if posterior >= 0.005 else "&lt;0.01"


def _position(point: Point) -> str:
    return f"{point.x:.1f},{-point.y:.1f}"


def _render_dot(dot: str, suffix: str) -> bytes:
    try:
        import pygraphviz
    except ImportError:
        raise FstalignError(
            "this format needs pygraphviz, which is not installed. Run pip install pygraphviz, or write .dot."
        ) from None
    with _without_fontconfig_warnings():
        graph = pygraphviz.AGraph(string=dot)
        if suffix == ".png":
            graph.graph_attr["dpi"] = 120
        return bytes(graph.draw(format=suffix.removeprefix("."), prog="nop2"))


@contextlib.contextmanager
def _without_fontconfig_warnings() -> Iterator[None]:
    """The wheel's old fontconfig complains, from C, of newer systems' harmless settings."""
    with tempfile.TemporaryFile() as held:
        original = os.dup(_STANDARD_ERROR)
        os.dup2(held.fileno(), _STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(original, _STANDARD_ERROR)
            os.close(original)
            held.seek(0)
            for line in held:
                if not line.startswith(b"Fontconfig warning"):
                    os.write(_STANDARD_ERROR, line)
