"""AER in percent of the encoder recipe with little or no corpus, or with --simalign beside that tool."""

import subprocess
import sys
from pathlib import Path

from common import (
    FSTALIGN,
    SMALL_SETS,
    argument_parser,
    corpus_path,
    gold_for,
    measure,
    print_header,
    print_row,
    work_file,
)

import fstalign

# SimAlign has no command of its own. Its name for the argmax rule's result is "inter".
SIMALIGN = """
import sys
sys.path.append(sys.argv[1])
from simalign import SentenceAligner
aligner = SentenceAligner(model="google-bert/bert-base-multilingual-cased", matching_methods="a")
with open(sys.argv[2], encoding="utf-8") as lines, open(sys.argv[3], "w") as output:
    for line in lines:
        links = aligner.get_word_aligns(*(side.split() for side in line.split(" ||| ")))["inter"]
        print(*(f"{i}-{j}" for i, j in links), file=output)
"""
SIMALIGN_NEEDS = "simalign==0.4", "scikit-learn", "joblib", "threadpoolctl", "narwhals", "scipy"


def error(links: list[fstalign.Alignment], gold: list[fstalign.Gold]) -> str:
    return f"{100 * fstalign.evaluate(links, gold).aer:.1f}"


def without_a_corpus(data: Path, names: list[str], pairs: int) -> None:
    print_header("Set", "A pair at a time", "Ten at a time")
    for name in names:
        gold = gold_for(data, name)[:pairs]
        corpus = fstalign.read_corpus(corpus_path(data, name))[: len(gold)]
        row = []
        for size in 1, 10:
            texts = (corpus[start : start + size] for start in range(0, len(corpus), size))
            row.append(
                [each for text in texts for each in fstalign.train(text, "encoder").align_corpus(text)]
            )
        print_row(name, *(error(links, gold) for links in row))


def beside_simalign(data: Path, pairs: int | None) -> None:
    folder, text, output = map(work_file, ("simalign", "encoder.txt", "encoder.links"))
    if not folder.exists():  # without its dependencies, so that both tools run on the same torch
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder]
        subprocess.run([*install, *SIMALIGN_NEEDS], check=True)
    commands = {
        "`encoder`": [*FSTALIGN, "align", text, "--recipe", "encoder", "-o", output],
        "SimAlign": [sys.executable, "-c", SIMALIGN, folder, text, output],
    }
    lines, gold = corpus_path(data, "en-cs").read_bytes().splitlines(keepends=True), gold_for(data, "en-cs")
    text.write_bytes(b"".join(lines[:2]))
    for command in commands.values():  # downloads and compiling are not timed
        measure(*command)
    text.write_bytes(b"".join(lines[:pairs]))
    print_header("Tool", "Wall seconds", "Times ours", "Megabytes", "AER")
    ours = None
    for name, command in commands.items():
        usage = measure(*command)
        ours = ours or usage.wall
        figures = f"{usage.wall:.1f}", f"{usage.wall / ours:.1f}", f"{usage.megabytes:.0f}"
        print_row(name, *figures, error(fstalign.read_links(output), gold[:pairs]))


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("sets", nargs="*", default=SMALL_SETS)
    parser.add_argument("--pairs", type=int, help="use only a set's first pairs")
    parser.add_argument("--simalign", action="store_true", help="install SimAlign, and time both on en-cs")
    options = parser.parse_args()
    if options.simalign:
        beside_simalign(options.data, options.pairs)
    else:
        without_a_corpus(options.data, options.sets, options.pairs or 60)
