"""The manual's examples print what its pages show, and its links lead somewhere."""

import contextlib
import io
import itertools
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import fstalign
from docs import generate_reference
from tests import commands
from tests.encoders import require_real_encoder

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMENTED_OUTPUT = re.compile(r"^((?: *print\(|.*\bfstalign ).*?)  +# (.*\n)", re.MULTILINE)
END_OF_STEP = {"sh": "printf '\\f'\n", "python": "print(end='\\f')\n"}

# It hands each command to the test, which saves starting Python, and then passes on the result.
FSTALIGN_FUNCTION = """
fstalign() {
    cat > .stdin
    printf '%s\\0' "$@" > .arguments
    echo >&$CHANNEL
    read -r status <&$CHANNEL
    cat .stdout
    cat .stderr >&2
    return $status
}
"""


def steps(page, language):
    """The page's code in pieces, each with the output that the page shows for the piece, or None.

    Output is shown in a `text` block that follows the code, or in a comment after a `print` or a command.
    Set-up commands and benchmarks are fenced as `console`, and are not run.
    """
    blocks, found = BLOCK.findall(page.read_text(encoding="utf-8")), []
    for (kind, code), (next_kind, next_text) in itertools.pairwise([*blocks, ("", "")]):
        if kind == language:
            *pieces, rest = COMMENTED_OUTPUT.split(code)
            for before, line, comment in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
                found += [(before, None), (f"{line}\n", comment)]
            found.append((rest, next_text if next_kind == "text" else None))
    return found


def output_of_process(language, script, folder):
    shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    result = subprocess.run(
        [*shell, "-c", script], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def output_of_python(script, folder):
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as output:
        exec(script, {"__name__": "__main__"})
    return output.getvalue()


def output_of_shell(script, folder):
    """Bash runs the script, but this process runs the `fstalign` commands."""
    ours, theirs = socket.socketpair()
    with ours, theirs, (folder / ".output").open("w") as output, (folder / ".errors").open("w") as errors:
        shell = subprocess.Popen(
            ["bash", "-eo", "pipefail", "-c", f"CHANNEL={theirs.fileno()}{FSTALIGN_FUNCTION}{script}"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            pass_fds=[theirs.fileno()],
        )
        theirs.close()
        while ours.recv(1):
            arguments = (folder / ".arguments").read_text("utf-8").split("\0")[:-1]
            result = commands.in_this_process(arguments, (folder / ".stdin").read_text("utf-8"), folder)
            (folder / ".stdout").write_text(result.stdout, "utf-8")
            (folder / ".stderr").write_text(result.stderr, "utf-8")
            ours.sendall(b"%d\n" % result.returncode)
    assert shell.wait() == 0, (folder / ".errors").read_text("utf-8")
    return (folder / ".output").read_text("utf-8")


EXAMPLES = [(page, language) for page in PAGES for language in END_OF_STEP if steps(page, language)]


@pytest.mark.slow
@pytest.mark.parametrize(("page", "language"), EXAMPLES, ids=lambda value: getattr(value, "name", value))
def test_examples_print_what_the_page_shows(page, language, tmp_path):
    script = "".join(code + END_OF_STEP[language] for code, _ in steps(page, language))
    if re.search(r"""--recipe encoder|["']encoder["']|encoder\.name""", script):
        require_real_encoder()
    if "import torch" in script:
        pytest.importorskip("torch")
    for folder in "examples", "grammars":
        (tmp_path / folder).symlink_to(ROOT / folder)
    (tmp_path / "docs" / "images").mkdir(parents=True)
    if page == ROOT / "README.md":  # These examples run as a newcomer's do, through the installed command.
        output = output_of_process(language, script, tmp_path)
    else:
        output = (output_of_shell if language == "sh" else output_of_python)(script, tmp_path)
    for (code, shown), printed in zip(steps(page, language), output.split("\f")[:-1], strict=True):
        if shown is not None:  # Three dots stand for any text.
            pattern = ".*".join(map(re.escape, shown.split("...")))
            assert re.fullmatch(pattern, printed, re.DOTALL), f"{code}prints\n{printed}and not\n{shown}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_exist(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_has_a_docstring():
    assert [name for name in fstalign.__all__ if not getattr(fstalign, name).__doc__] == []


def test_the_reference_pages_are_current():
    stale = [path for path, text in generate_reference.pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "Run `make docs`."
