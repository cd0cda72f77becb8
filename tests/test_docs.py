"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fstalign
from docs import generate_reference
from tests.encoders import require_real_encoder

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    """Set-up commands and benchmarks are fenced as `console`, and are not run."""
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


EXAMPLES = [(page, language) for page in PAGES for language in ("sh", "python") if blocks(page, language)]


@pytest.mark.slow
@pytest.mark.parametrize(("page", "language"), EXAMPLES, ids=lambda value: getattr(value, "name", value))
def test_examples_run(page, language, tmp_path):
    if re.search(r"""--recipe encoder|["']encoder["']|encoder\.name""", "".join(blocks(page, language))):
        require_real_encoder()
    for folder in "examples", "grammars":
        (tmp_path / folder).symlink_to(ROOT / folder)
    (tmp_path / "docs" / "images").mkdir(parents=True)
    shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [*shell, "-c", "".join(blocks(page, language))]
    result = subprocess.run(
        command, cwd=tmp_path, env={**os.environ, "PATH": path}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_exist(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_has_a_docstring():
    assert [name for name in fstalign.__all__ if not getattr(fstalign, name).__doc__] == []


def test_the_reference_pages_are_current():
    stale = [path for path, text in generate_reference.pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "Run `make docs`."
