import subprocess
import sys
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import fstalign
from fstalign.cli import app

SOURCE, TARGET = "My daughter is seven years old", "Ma fille a sept ans"
PAIR = f"{SOURCE} ||| {TARGET}"


@pytest.fixture
def draw(model_path, tmp_path, monkeypatch):
    """The command within this process, which spares each case the imports."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        result = CliRunner().invoke(
            app, ["draw", "-m", str(model_path), PAIR, *arguments], catch_exceptions=False
        )
        assert result.exit_code == 0, result.output

    return invoke


def test_draws_and_says_what_was_left_out(run, model_path, trained, tmp_path):
    result = run("draw", "-m", model_path, PAIR, "-o", "a.svg")
    caption = trained().lattice(SOURCE, TARGET).draw().caption
    assert (result.stdout, result.stderr) == ("", caption + "\n")
    texts = {text.text for text in ElementTree.parse(tmp_path / "a.svg").findall(".//{*}text")}
    assert {"daughter", "fille", caption} <= texts


@pytest.mark.parametrize("known", ["5-1 0!0", "known.txt"])
def test_options_reach_the_lattice(draw, trained, tmp_path, known):
    (tmp_path / "known.txt").write_text("5-1 0!0\n")
    draw("-o", "a.dot", "--direction=reverse", "-c", "forbid:3,3", "--known", known, "--min-posterior=0.2")
    rules = [fstalign.constraint(*rule) for rule in (("forbid", 3, 3), ("force", 5, 1), ("forbid", 0, 0))]
    expected = (
        trained().lattice(SOURCE, TARGET, direction="reverse").intersect(*rules).draw(min_posterior=0.2)
    )
    drawn, wanted = (tmp_path / "a.dot").read_text(), expected.render(".dot").decode()
    assert drawn == wanted


@pytest.mark.parametrize("name", ["a.fst", "a.att"])
def test_writes_the_fst(draw, trained, tmp_path, name):
    draw("-o", name, "--beam", "3")
    expected = trained().lattice(SOURCE, TARGET, beam=3)
    assert fstalign.Lattice.read(tmp_path / name).posteriors() == pytest.approx(expected.posteriors())


def test_a_topology_shapes_the_lattice(draw, tmp_path):
    (tmp_path / "nulls.py").write_text(
        "import pynini\ndef topology(length):\n    return pynini.accep('[1]').star.optimize()\n"
    )
    draw("-o", "a.fst", "--topology", "nulls.py")
    assert not fstalign.Lattice.read(tmp_path / "a.fst").best()


def test_the_grid_obeys_constraints_and_takes_a_long_line_of_gold(draw, trained, tmp_path):
    draw("-o", "a.svg", "--grid", "-c", "force:5,1", "--gold", "0-0 " * 100 + "5?2")
    lattice = trained().lattice(SOURCE, TARGET).intersect(fstalign.constraint("force", 5, 1))
    expected = lattice.draw_grid(gold=fstalign.Gold([(0, 0)], [(5, 2)]))
    assert (tmp_path / "a.svg").read_bytes() == expected.render(".svg")


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_the_grid_is_the_same_without_pynini(model_path, trained, tmp_path, direction):
    program = "import sys; sys.modules['pynini'] = None; from fstalign.cli import main; main()"
    arguments = ["draw", "-m", model_path, PAIR, "--grid", "--direction", direction, "-o", tmp_path / "a.svg"]
    subprocess.run([sys.executable, "-c", program, *arguments], check=True)
    expected = trained().lattice(SOURCE, TARGET, direction=direction).draw_grid()
    assert (tmp_path / "a.svg").read_bytes() == expected.render(".svg")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o a.jpg", ".svg, .png, .pdf, .dot, .fst, .att"),
        ("-o a.fst --grid", r"\.svg, \.png, \.pdf\.$"),
        ("-o a.svg --gold 0-0", "Add --grid"),
        ("-o a.svg --grid --gold 0?5", r"--gold 0\?5: the target has no position 5"),
        ("-o a.svg --grid --gold 0!0", "neither a link nor a file"),
        ("-o a.svg --grid --gold two.fst", "has 2 lines"),
        ("-o a.svg --known 6!0", "--known 6!0: the source has no position 6"),
        ("-o a.svg --known missing.txt", "neither a link nor a file"),
        ("-o a.svg --known 0-0 -c forbid:0,0", "leave no path"),
        ("-o a.fst --min-posterior 0.1", "only a lattice's picture"),
        ("-o one.fst --known one.fst", "both an input and the output"),
    ],
)
def test_refusals_write_nothing(draw, tmp_path, arguments, message):
    files = {"one.fst": "0-0\n", "two.fst": "0-0\n1-1\n"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    with pytest.raises(fstalign.FstalignError, match=message):
        draw(*arguments.split())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
