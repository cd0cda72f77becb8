"""What the benchmarks share: the data sets, and running a command under a stopwatch."""

import argparse
import lzma
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import fstalign

ROOT = Path(__file__).parent.parent
WORK = ROOT / "build" / "benchmarks"
SAMPLE = ROOT / "examples" / "sample.txt"
FSTALIGN = [sys.executable, "-m", "fstalign"]
SMALL_SETS = ["hansards-10k", "en-cs", "en-es", "en-hu", "en-ru"]
ALL_SETS = [
    *SMALL_SETS,
    *("en-sv", "ro-en", "fr-en-alibi", "zh-en", "ja-en", "en-ko", "en-ar", "en-hi", "grc-en", "hbo-fi"),
]
GOLD_TO_LEARN_FROM = 148
"""As many pairs as Fraser and Marcu tune on."""
_GOLD_OF_CONTENT_WORDS = ("en-ko", "en-ar")
_CUTS_OF_HANSARDS = {"hansards-100k": 100_000, "hansards-1m": None}


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data", type=Path, default=ROOT.parent / "shared" / "data", help="the corpora's folder"
    )
    return parser


def corpus_path(data: Path, name: str) -> Path:
    """A set's name, or the path of any corpus."""
    if name not in _CUTS_OF_HANSARDS:
        return Path(name) if Path(name).is_file() else data / f"{name}.txt"
    path = work_file(f"{name}.txt")
    if not path.exists():
        with lzma.open(data / "hansards-1m.txt.xz") as lines:
            path.write_bytes(b"".join(islice(lines, _CUTS_OF_HANSARDS[name])))
    return path


def gold_path(data: Path, name: str) -> Path:
    return (
        data / "hansards.gold"
        if name.startswith("hansards")
        else corpus_path(data, name).with_suffix(".gold")
    )


def gold_for(data: Path, name: str) -> list[fstalign.Gold] | None:
    path = gold_path(data, name)
    return fstalign.read_gold(path) if path.exists() else None


def error_rate(name: str, links: list[fstalign.Alignment], gold: list[fstalign.Gold]) -> float:
    """AER in percent. Where only content words have gold, a link between two other words is not judged."""
    if name in _GOLD_OF_CONTENT_WORDS:
        judged = [({i for i, _ in own.possible}, {j for _, j in own.possible}) for own in gold]
        links = [
            fstalign.Alignment((i, j) for i, j in own if i in sources or j in targets)
            for own, (sources, targets) in zip(links, judged, strict=False)
        ]
    return 100 * fstalign.evaluate(links, gold).aer


DIRECTION_FIGURES = "F forward", "F reverse", "Dictionary forward", "Dictionary reverse", "AER"


def direction_figures(
    aligner: fstalign.Aligner, corpus: fstalign.Corpus, gold: list[fstalign.Gold]
) -> list[str]:
    """F is at alpha 0.1, and a dictionary is the distinct word pairs that a direction links."""
    scores, sizes = [], []
    for direction in "forward", "reverse":
        links = aligner.align_corpus(corpus, direction=direction)
        pairs = zip(corpus, links, strict=True)
        used = {(source[i].lower(), target[j].lower()) for (source, target), own in pairs for i, j in own}
        scores.append(f"{100 * fstalign.evaluate(links, gold, alpha=0.1).f:.1f}")
        sizes.append(f"{len(used):,}")
    return [
        *scores,
        *sizes,
        f"{100 * fstalign.evaluate(aligner.align_corpus(corpus[: len(gold)]), gold).aer:.1f}",
    ]


def work_file(name: str) -> Path:
    WORK.mkdir(parents=True, exist_ok=True)
    return WORK / name


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float


def measure(*command: object, environment: dict[str, str] | None = None) -> Usage:
    """A whole process and its children. GNU time forks it, so that our own memory is not counted."""
    report = work_file("usage")
    started = time.perf_counter()
    timed = ["time", "-f", "%U %S %M", "-o", report, *command]
    subprocess.run(list(map(str, timed)), check=True, env={**os.environ, **(environment or {})})
    wall = time.perf_counter() - started
    user, system, kilobytes = map(float, report.read_text().split())
    return Usage(wall, user + system, kilobytes * 1024 / 1e6)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
