"""fstalign beside eflomal and fast_align as whole processes, in turn. `make benchmark` installs the peers."""

import argparse
import compileall
import functools
import statistics
import tempfile
from itertools import islice
from pathlib import Path

from common import (
    FSTALIGN,
    GOLD_TO_LEARN_FROM,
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


def lower_cased(corpus: Path) -> Path:
    with corpus.open("rb") as lines, work_file("lowered.txt").open("wb") as lowered:
        lowered.writelines(line.decode().lower().encode() for line in lines)
    return work_file("lowered.txt")


def run_fast_align(corpus: Path, links: Path) -> Usage:
    return measure(
        ROOT / ".peers/bin/python", ROOT / "benchmarks/run_fast_align.py", lower_cased(corpus), links
    )


def run_eflomal(corpus: Path, links: Path) -> Usage:
    """On lower-cased text, with grow-diag-final-and. Neither step counts toward its time."""
    lowered, forward, reverse = lower_cased(corpus), work_file("forward.links"), work_file("reverse.links")
    usage = measure(
        ROOT / ".peers/bin/eflomal-align", "--overwrite", "-i", lowered, "-f", forward, "-r", reverse
    )
    measure(*FSTALIGN, "symmetrize", forward, reverse, "-o", links)
    return usage


PEERS = {"eflomal": run_eflomal, "fast_align": run_fast_align}


def first_gold(recipe: str, gold: Path) -> tuple[object, ...]:
    """The flag for a supervised recipe. Its AER here then includes the gold that it saw."""
    if not load_recipe(recipe).reads_gold:
        return ()
    work_file("first.gold").write_text(
        "".join(gold.read_text().splitlines(keepends=True)[:GOLD_TO_LEARN_FROM])
    )
    return "--gold", work_file("first.gold")


def run_fstalign(corpus: Path, gold: Path, recipe: str, links: Path, settings: argparse.Namespace) -> Usage:
    """The run of median wall time, with the kernels already compiled."""
    options = (
        "-q",
        "--recipe",
        recipe,
        "-o",
        links,
        *(["--memory", settings.memory] if settings.memory else []),
    )
    measure(*FSTALIGN, "align", SAMPLE, *options, *first_gold(recipe, SAMPLE.with_suffix(".gold")))
    usages: list[Usage] = []
    while len(usages) < settings.runs and not (usages and usages[0].wall > _LONG_RUN):
        usages.append(measure(*FSTALIGN, "align", corpus, *options, *first_gold(recipe, gold)))
    return sorted(usages, key=lambda usage: usage.wall)[len(usages) // 2]


def compare(name: str, settings: argparse.Namespace) -> None:
    corpus, gold, links = corpus_path(settings.data, name), gold_for(settings.data, name), work_file("links")
    runs = {peer: functools.partial(PEERS[peer], corpus, links) for peer in PEERS if peer in settings.peers}
    for recipe in settings.recipes:
        runs[recipe] = functools.partial(
            run_fstalign, corpus, gold_path(settings.data, name), recipe, links, settings
        )
    eflomal = None
    for label, run in runs.items():
        usage = run()
        eflomal = usage if label == "eflomal" else eflomal
        share = f"{usage.wall / eflomal.wall:.3f}" if eflomal else ""
        print_row(
            name,
            label,
            f"{usage.wall:.1f}",
            share,
            f"{usage.cpu:.1f}",
            f"{usage.megabytes:.0f}",
            error(links, gold),
        )


def error(links: Path, gold: list[fstalign.Gold] | None) -> str:
    if not gold:
        return ""
    with links.open("rb") as lines:
        work_file("first.links").write_bytes(b"".join(islice(lines, len(gold))))
    return f"{100 * fstalign.evaluate(fstalign.read_links(work_file('first.links')), gold).aer:.1f}"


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
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--memory", help="passed on to fstalign")
    options = parser.parse_args()
    compileall.compile_dir(ROOT / "fstalign", quiet=1)  # as pip does on installing
    print_header("Corpus", "Aligner", "Wall (s)", "Share of eflomal's", "CPU (s)", "Memory (MB)", "AER")
    for corpus_name in options.corpora:
        compare(corpus_name, options)
    start_up()
