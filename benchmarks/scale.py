"""Time and peak memory under --memory, or with --cluster the memory of a client and its scheduler.

With --recipes, each recipe runs under the least limit that the memory plan accepts for it.

hansards-10m is nine copies of hansards-1m. Each copy spells the rare words in its own way, so that the
vocabulary grows as a real corpus's does.
"""

import re
import subprocess
from collections import Counter
from pathlib import Path

from common import (
    FSTALIGN,
    SAMPLE,
    argument_parser,
    corpus_path,
    gold_for,
    measure,
    print_header,
    print_row,
    work_file,
)
from speed import error

RUNS = ["hansards-100k:300MB", "hansards-1m:1GB", "hansards-10m:4GB"]
_COPIES, _RARE = 9, 20


def ten_million(data: Path) -> Path:
    path, source = work_file("hansards-10m.txt"), corpus_path(data, "hansards-1m")
    if not path.exists():
        counts = Counter(source.read_bytes().split())
        with path.with_suffix(".part").open("wb") as stream:
            for mark in b"", *(bytes([letter]) for letter in b"qxzjkwvy"[: _COPIES - 1]):
                spelling = {word: word + mark * (count < _RARE) for word, count in counts.items()}
                with source.open("rb") as lines:
                    stream.writelines(b" ".join(map(spelling.get, line.split())) + b"\n" for line in lines)
        path.with_suffix(".part").rename(path)
    return path


def on_one_machine(data: Path, runs: list[str]) -> None:
    links = work_file("links")
    print_header("Corpus", "Pairs", "`--memory`", "Peak (MB)", "Wall (s)", "Microseconds per pair", "AER")
    for name, memory in (run.split(":") for run in runs):
        corpus = ten_million(data) if name == "hansards-10m" else corpus_path(data, name)
        usage = measure(*FSTALIGN, "align", "-q", corpus, "--memory", memory, "-o", links)
        with links.open("rb") as lines:
            pairs = sum(1 for _ in lines)
        figures = (f"{each:.0f}" for each in (usage.megabytes, usage.wall, 1e6 * usage.wall / pairs))
        print_row(name, f"{pairs:,}", memory, *figures, error(links, gold_for(data, name)))


def at_the_least_limit(data: Path, recipes: list[str]) -> None:
    print_header("Recipe", "Least `--memory`", "Peak (MB)")
    corpus, links = corpus_path(data, "hansards-10k"), work_file("links")
    for recipe in recipes:
        gold = ["--gold", gold_for(data, "hansards-10k")] if recipe.endswith(("tuned", "emd")) else []
        command = [*FSTALIGN, "align", "-q", corpus, "--recipe", recipe, *gold, "-o", links, "--memory"]
        memory = "0.20 GB"
        # The run that is accepted also compiles any kernels, so the measured one does not.
        while refusal := subprocess.run([*command, memory], capture_output=True, text=True).stderr:
            if not (need := re.search(r"need about (\S+ GB)", refusal)) or need[1] == memory:
                break
            memory = need[1]
        print_row(recipe, memory, f"{measure(*command, memory).megabytes:.0f}")


def on_a_cluster(data: Path) -> None:
    """A text and the same text three times over have one model, so only the number of pairs differs."""
    import psutil
    from distributed import LocalCluster

    print_header("Pairs", "Client's peak (MB)", "Scheduler's growth (MB)", "Wall (s)")
    text, corpus = corpus_path(data, "hansards-100k").read_bytes(), work_file("repeated.txt")
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    for copies in 1, 3:
        corpus.write_bytes(text * copies)
        with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster:
            # The scheduler runs in this process.
            before = psutil.Process().memory_info().rss
            Path("/proc/self/clear_refs").write_text("5")  # This resets the recorded peak.
            usage = measure(
                *FSTALIGN,
                "align",
                "-q",
                corpus,
                "--scheduler",
                cluster.scheduler_address,
                "-o",
                work_file("links"),
            )
            status = Path("/proc/self/status").read_text().partition("VmHWM:")[2]
        growth = (1024 * int(status.split()[0]) - before) / 1e6
        print_row(f"{100_000 * copies:,}", f"{usage.megabytes:.0f}", f"{growth:.0f}", f"{usage.wall:.0f}")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("runs", nargs="*", default=RUNS, help="each is SET:MEMORY")
    parser.add_argument("--cluster", action="store_true", help="triple a corpus on two local workers")
    parser.add_argument("--recipes", nargs="+", help="find the least limit of each on hansards-10k")
    options = parser.parse_args()
    measure(*FSTALIGN, "align", "-q", SAMPLE, "-o", work_file("links"))  # Compiling is not timed.
    if options.cluster:
        on_a_cluster(options.data)
    elif options.recipes:
        at_the_least_limit(options.data, options.recipes)
    else:
        on_one_machine(options.data, options.runs)
