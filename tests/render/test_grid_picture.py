import re
from xml.etree import ElementTree

import numpy as np
import pytest

from fstalign import FstalignError, Gold

PAIR = "My daughter is seven years old", "Ma fille a sept ans"


class Drawing:
    """Reads an SVG grid back, by the position numbers along its edges."""

    def __init__(self, picture, rows=6, columns=5):
        self.root = ElementTree.fromstring(picture._repr_svg_())
        self.texts = self.root.findall(".//{*}text")
        self.words = [text.text for text in self.texts]
        numbers = [text for text in self.texts if text.text.isdigit()]
        self.top, self.left = float(numbers[0].get("y")), float(numbers[rows].get("x"))
        self.step = (float(numbers[rows + columns - 1].get("x")) - self.left) / (columns - 1)

    def cell(self, x, y):
        return round((float(y) - self.top) / self.step), round((float(x) - self.left) / self.step)

    def marks(self, name):
        """matplotlib either outlines each mark or repeats one outline."""
        group = self.root.find(f".//{{*}}g[@id='{name}']")
        outlines = (re.findall(r"([\d.]+) ([\d.]+)", path.get("d")) for path in group.findall("{*}path"))
        centres = [np.array(points, float).mean(axis=0) for points in outlines]
        centres += [(use.get("x"), use.get("y")) for use in group.findall(".//{*}use")]
        return {self.cell(*centre) for centre in centres}


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_posteriors_best_path_and_gold_are_in_their_cells(trained, direction):
    lattice = trained().lattice(*PAIR, direction=direction)
    drawing = Drawing(lattice.draw_grid(gold=Gold([(0, 0), (5, 1)], [(2, 4), (5, 2)])))
    order = -1 if direction == "reverse" else 1
    expected = {
        (choice - 1, word)[::order]: posterior
        for (word, choice), posterior in np.ndenumerate(lattice.posteriors())
        if posterior >= 0.005
    }
    drawn = {
        drawing.cell(text.get("x"), text.get("y")): float(text.text)
        for text in drawing.texts
        if "." in text.text
    }
    assert drawn == pytest.approx(expected, abs=0.0051)
    linked = {link[::order][1] for link in lattice.best()}
    nulls = {(-1, word)[::order] for word in range(len(lattice.pair.generated)) if word not in linked}
    assert nulls and drawing.marks("best-path") == {*lattice.best(), *nulls}
    assert drawing.marks("sure-gold") == {(0, 0), (5, 1)}
    assert drawing.marks("possible-gold") == {(2, 4), (5, 2)}
    assert {"NULL", "daughter", "fille", "best path", "sure gold", "possible gold"} <= set(drawing.words)


def test_awkward_words_stay_text(trained):
    source, target = ['"q"', r"\N", "[x]", "<b>", "&amp;", "$x$"], [r"$\no$", "<eps>", "房子", "بيت", "a\x01"]
    drawing = Drawing(trained().lattice(source, target).draw_grid())
    assert {*source, *target[:-1], r"a\x01"} <= set(drawing.words)
    assert "sure gold" not in drawing.words


@pytest.mark.parametrize(("name", "start"), [("a.svg", b"<?xml"), ("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_each_format_repeats_byte_for_byte(trained, tmp_path, name, start):
    picture = trained().lattice("house", "maison").draw_grid(tmp_path / name, gold=Gold([], []))
    assert (tmp_path / name).read_bytes().startswith(start)
    assert (tmp_path / name).read_bytes() == picture.render(name[1:])


@pytest.mark.parametrize(
    ("name", "gold", "problem"),
    [
        ("a.dot", None, r"\.svg, \.png, \.pdf\.$"),
        ("a.svg", Gold([], [(0, 5)]), "0-5 lies outside"),
        ("a.svg", Gold([(-1, 0)], []), "-1-0 lies outside"),
        ("a.svg", "0-0", "fstalign.Gold"),
    ],
)
def test_refusals(trained, tmp_path, name, gold, problem):
    with pytest.raises(FstalignError, match=problem):
        trained().lattice(*PAIR).draw_grid(tmp_path / name, gold=gold)
