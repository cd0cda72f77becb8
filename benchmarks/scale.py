"""Time and peak memory under --memory, or with --cluster the memory of a client and its scheduler.

hansards-10m is nine copies of hansards-1m. Each copy spells the rare words in its own way, so that the
vocabulary grows as a real corpus's does.
"""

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
    options = parser.parse_args()
    measure(*FSTALIGN, "align", "-q", SAMPLE, "-o", work_file("links"))  # Compiling is not timed.
    if options.cluster:
        on_a_cluster(options.data)
    else:
        on_one_machine(options.data, options.runs)
