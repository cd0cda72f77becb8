import re
from collections import Counter
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pytest

import fstalign
from fstalign import FstalignError

PAIR = "My daughter is seven years old", "Ma fille a sept ans"
AWKWARD = [
    '"q"',
    r"\N",
    r"\G",
    "a\\",
    "[x]",
    "]",
    "<b>",
    "&amp;",
    "&#65;",
    "$x$",
    "<eps>",
    "a--b",
    "房子",
    "بيت",
]


class Edge(NamedTuple):
    origin: str
    destination: str
    choice: int
    position: int
    words: tuple[str, str]
    posterior: float
    width: float
    is_best: bool
    x: float


def edges_of(picture):
    edges = []
    for group in ElementTree.fromstring(picture._repr_svg_()).findall(".//{*}g"):
        if group.get("class", "").startswith("edge"):
            spans = group.findall(".//{*}text")
            given, *subscript, _, generated, position, posterior = (span.text for span in spans)
            edges.append(
                Edge(
                    *group.find("{*}title").text.split("->"),
                    int(subscript[0]) + 1 if subscript else 0,
                    int(position),
                    (given, generated),
                    0 if posterior == "<0.01" else float(posterior),
                    float(group.find("{*}path").get("stroke-width", 1)),
                    "best" in group.get("class"),
                    float(spans[0].get("x")),
                )
            )
    return edges


@pytest.fixture(scope="module")
def lattice(trained):
    return trained().lattice(*PAIR)


@pytest.fixture(scope="module")
def long_lattice(trained, sample):
    source, target = ([word for number in range(3) for word in sample[number][side]] for side in (0, 1))
    return trained().lattice(source, target[::-1])


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_the_best_path_is_marked_left_to_right_with_its_words(trained, direction):
    lattice = trained().lattice(*PAIR, direction=direction)
    best = sorted((edge for edge in edges_of(lattice.draw()) if edge.is_best), key=lambda edge: edge.x)
    given = ("NULL", *lattice.pair.given)
    assert [edge.words for edge in best] == [
        (given[edge.choice], word) for edge, word in zip(best, lattice.pair.generated, strict=True)
    ]
    assert {(edge.choice - 1, edge.position) for edge in best if edge.choice} == {
        lattice.pair.orient(*link) for link in lattice.best()
    }


def test_unpruned_arcs_add_up_to_the_posteriors(trained):
    lattice = trained().lattice("is old", "a ans")
    picture = lattice.draw(min_posterior=0)
    edges, drawn = edges_of(picture), np.zeros((2, 3))
    for edge in edges:
        drawn[edge.position, edge.choice] += edge.posterior
    assert (len(edges), picture.caption) == (12, "Showing all of 12 arcs.")
    assert drawn == pytest.approx(lattice.posteriors(), abs=0.015)
    assert np.corrcoef([(edge.posterior, edge.width) for edge in edges], rowvar=False)[0, 1] > 0.99


def test_each_likely_link_is_shown_even_if_no_single_arc_is_likely(trained):
    lattice = trained().lattice("q r s t", "w x y z")
    edges = edges_of(lattice.draw(min_posterior=0.15))
    likely = set(map(tuple, np.argwhere(lattice.posteriors() >= 0.15).tolist()))
    assert likely - {(edge.position, edge.choice) for edge in edges if edge.posterior >= 0.15 or edge.is_best}
    assert likely <= {(edge.position, edge.choice) for edge in edges}


def test_a_long_pair_wraps_and_no_state_dangles(long_lattice):
    edges, length = edges_of(long_lattice.draw()), len(long_lattice.pair.target)
    rows = Counter(edge.origin.split("_")[0] for edge in edges if edge.is_best)
    assert rows.total() == length > 24 and max(rows.values()) <= 8
    arriving = {edge.destination.split("_")[1] for edge in edges if edge.position < length - 1}
    assert arriving == {edge.origin.split("_")[1] for edge in edges if edge.position > 0}


def test_repeated_states_carry_the_same_letter(long_lattice):
    letters = {}
    for row, state, letter in re.findall(
        r'row(\d+)_state(\d+) \[pos[^\n]*label="(\w+)"', long_lattice.draw().render(".dot").decode()
    ):
        letters.setdefault(state, {})[row] = letter
    assert len(letters) > 3
    assert all(len(own) == 2 and len(set(own.values())) == 1 for own in letters.values())


def test_the_caption_counts_what_is_shown(lattice):
    picture = lattice.draw()
    edges, fst = edges_of(picture), lattice.fst
    shown, total, percent = re.match(r"Showing (\d+) of (\d+) arcs, with (.*)%", picture.caption).groups()
    assert (int(shown), int(total)) == (len(edges), sum(map(fst.num_arcs, fst.states())))
    assert float(percent) == pytest.approx(100 * sum(edge.posterior for edge in edges) / 5, abs=1)
    assert picture.caption in lattice._repr_svg_()


def test_flat_posteriors_are_capped(trained):
    picture = trained("ibm1").lattice(["q"] * 20, ["z"] * 10).draw()
    assert set(Counter(edge.position for edge in edges_of(picture)).values()) == {8}
    assert "At 10 positions more than 8 arcs" in picture.caption


def test_a_constrained_lattice_shows_only_its_own_arcs(lattice):
    edges = edges_of(lattice.intersect(fstalign.constraint("force", 5, 1)).draw())
    assert {edge.words for edge in edges if edge.position == 1} == {("old", "fille")}


def test_awkward_words_stay_text(trained):
    words = [*AWKWARD, "a\x01\u202eb", "\u200b", "a\u2028", "x" * 20_000]
    labels = [*AWKWARD, r"a\x01\u202eb", r"\u200b", r"a\u2028", "x" * 39 + "…"]
    lattice = trained().lattice(words, words)
    diagonal = lattice.intersect(*(fstalign.constraint("force", i, i) for i in range(len(words))))
    edges = sorted(edges_of(diagonal.draw()), key=lambda edge: edge.position)
    assert [edge.words for edge in edges] == [(label, label) for label in labels]


@pytest.mark.parametrize(
    ("name", "start"), [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.dot", b"digraph")]
)
def test_the_suffix_chooses_the_format(lattice, tmp_path, capfd, name, start):
    lattice.draw(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("name", "min_posterior", "cure"),
    [
        ("a.jpg", 0.02, ".svg, .png, .pdf, .dot"),
        ("a.svg", 0, "min_posterior=0.001"),
        ("a.svg", 2, "from 0 to 1"),
        ("a.svg", float("nan"), "from 0 to 1"),
        ("missing/a.svg", 0.02, "writable folder"),
    ],
)
def test_refusals_give_the_cure_and_leave_no_file(long_lattice, tmp_path, name, min_posterior, cure):
    with pytest.raises(FstalignError, match=cure):
        long_lattice.draw(tmp_path / name, min_posterior=min_posterior)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["draw", "draw_grid"])
def test_a_character_without_a_font_draws_a_warning_unless_the_viewer_chooses_fonts(
    trained, tmp_path, caplog, method
):
    draw = getattr(trained().lattice("house", "\U000e0fff"), method)
    draw(tmp_path / "a.svg")
    assert "no font" not in caplog.text
    draw(tmp_path / "a.png")
    assert "no font for U+E0FFF" in caplog.text
