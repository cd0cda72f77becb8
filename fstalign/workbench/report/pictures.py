"""The lattice picture on a pair's card."""

import logging

from fstalign.inference.trellis import Trellis
from fstalign.lattice.arcs import require_pynini
from fstalign.lattice.pair import Pair
from fstalign.render.report.content import LONGEST_GRID
from fstalign.support.errors import FstalignError
from fstalign.workbench.lattices import build_lattice

BEAM = 6.0


def missing_lattices() -> FstalignError | None:
    """The error that building any lattice would raise here, which is also logged."""
    try:
        require_pynini()
    except FstalignError as error:
        logging.getLogger("fstalign").warning("the page has no lattices: %s", error)
        return error
    return None


def lattice_picture(trellis: Trellis, index: int, source: list[str], target: list[str]) -> tuple[str, str]:
    """The SVG, or else why there is none."""
    if max(len(source), len(target)) > LONGEST_GRID:
        return "", f"a side has over {LONGEST_GRID} words; use fstalign draw"
    pair = Pair(tuple(source), tuple(target), trellis.batch.view.is_reverse)
    try:
        return build_lattice(trellis, index, pair, BEAM)._repr_svg_(), ""
    except FstalignError as error:
        return "", str(error)
