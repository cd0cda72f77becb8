"""Every lesson runs, and its own assertions hold its prose to the real output."""

import json
import re
import shutil
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.encoders import require_real_encoder

pytest.importorskip("pynini")

FOLDER = Path(__file__).parent.parent / "notebooks"
PICTURES = {"image/png", "image/svg+xml"}

each_lesson = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The name of a kernel on this interpreter. The user's 'python3' kernel may be another."""
    folder = tmp_path / "jupyter" / "kernels" / "lessons"
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": folder.name, "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    return folder.name


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def has_picture(notebook):
    return any(PICTURES & set(output.get("data", ())) for output in outputs_of(notebook))


@pytest.mark.slow
@each_lesson
def test_lesson_runs_draws_and_leaves_no_files(path, kernel, sample_path, tmp_path):
    if "encoder" in path.stem:
        require_real_encoder()
    if "network" in path.stem:
        pytest.importorskip("torch")
    copy = tmp_path / "repository"
    shutil.copytree(sample_path.parent, copy / "examples")
    (copy / "notebooks").mkdir()
    before = set(copy.rglob("*"))

    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, kernel_name=kernel, timeout=300).execute(cwd=copy / "notebooks")

    assert has_picture(notebook)
    assert set(copy.rglob("*")) == before


@each_lesson
def test_lesson_has_a_goal_and_ends_with_a_solved_exercise(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert "**Goal:**" in cells[0].source
    assert re.findall(r"^## (.*)", prose, re.MULTILINE)[-2:] == ["Exercise", "Solution"]
    solution = next(number for number, cell in enumerate(cells) if "## Solution" in cell.source)
    assert any(cell.cell_type == "code" for cell in cells[solution:])


@each_lesson
def test_saved_lesson_reads_without_running(path):
    notebook = nbformat.read(path, as_version=4)
    assert has_picture(notebook)
    assert path.stat().st_size < 200_000
    assert not any("execution" in cell.metadata for cell in notebook.cells), "it holds timings"
    for output in outputs_of(notebook):  # tracebacks and warnings name local files
        assert output.output_type != "error" and output.get("name") != "stderr"


def test_readme_lists_every_lesson():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert listed and listed == sorted(path.name for path in FOLDER.glob("*.ipynb"))
