"""fstalign beside eflomal as whole processes, one after another. `make benchmark` installs the peer."""

import compileall
import statistics
import tempfile
from pathlib import Path

from common import (
    FSTALIGN,
    ROOT,
    SAMPLE,
    Usage,
    argument_parser,
    corpus_path,
    gold_for,
    gold_path,
    measure,
    print_header,
    print_row,
    work_file,
)

import fstalign
from fstalign.training.recipe_files import load_recipe

_LONG_RUN = 15  # seconds; a longer run is not repeated


def run_eflomal(corpus: Path, links: Path) -> Usage:
    """On lower-cased text, with grow-diag-final-and. Neither step counts toward its time."""
    lowered, forward, reverse = map(work_file, ("lowered.txt", "forward.links", "reverse.links"))
    lowered.write_bytes(corpus.read_bytes().decode().lower().encode())
    usage = measure(
        ROOT / ".peers/bin/eflomal-align", "--overwrite", "-i", lowered, "-f", forward, "-r", reverse
    )
    measure(*FSTALIGN, "symmetrize", forward, reverse, "-o", links)
    return usage


def first_gold(recipe: str, gold: Path) -> tuple[object, ...]:
    """The flag for a supervised recipe. Its AER here then includes the gold that it saw."""
    if not load_recipe(recipe).reads_gold:
        return ()
    work_file("first.gold").write_text("".join(gold.read_text().splitlines(keepends=True)[:148]))
    return "--gold", work_file("first.gold")


def run_fstalign(corpus: Path, gold: Path, recipe: str, links: Path, runs: int) -> Usage:
    """The run of median wall time, with the kernels already compiled."""
    options = "-q", "--recipe", recipe, "-o", links
    measure(*FSTALIGN, "align", SAMPLE, *options, *first_gold(recipe, SAMPLE.with_suffix(".gold")))
    usages: list[Usage] = []
    while len(usages) < runs and not (usages and usages[0].wall > _LONG_RUN):
        usages.append(measure(*FSTALIGN, "align", corpus, *options, *first_gold(recipe, gold)))
    return sorted(usages, key=lambda usage: usage.wall)[len(usages) // 2]


def compare(data: Path, name: str, recipes: list[str], runs: int) -> None:
    corpus, gold, links = corpus_path(data, name), gold_for(data, name), work_file("links")

    def report(label: str, usage: Usage) -> None:
        aer = f"{100 * fstalign.evaluate(fstalign.read_links(links), gold).aer:.1f}" if gold else ""
        figures = (
            f"{usage.wall:.1f}",
            f"{usage.wall / peer.wall:.3f}",
            f"{usage.cpu:.1f}",
            f"{usage.megabytes:.0f}",
        )
        print_row(name, label, *figures, aer)

    peer = run_eflomal(corpus, links)
    report("eflomal", peer)
    for recipe in recipes:
        report(recipe, run_fstalign(corpus, gold_path(data, name), recipe, links, runs))


def start_up() -> None:
    command = *FSTALIGN, "align", "-q", SAMPLE, "-o", work_file("links")
    with tempfile.TemporaryDirectory() as cache:
        walls = [measure(*command, environment={"NUMBA_CACHE_DIR": cache}).wall for _ in range(6)]
    print(f"\nThe sample: {walls[0]:.1f} s with compiling, then {statistics.median(walls[1:]):.2f} s.")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument(
        "corpora", nargs="*", default=["hansards-10k", "hansards-100k"], help="set names or files"
    )
    parser.add_argument("--recipes", nargs="+", default=["default"])
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    compileall.compile_dir(ROOT / "fstalign", quiet=1)  # as pip does on installing
    print_header("Corpus", "Aligner", "Wall (s)", "Share of eflomal's", "CPU (s)", "Memory (MB)", "AER")
    for corpus_name in options.corpora:
        compare(options.data, corpus_name, options.recipes, options.runs)
    start_up()
