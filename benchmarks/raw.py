"""What cutting raw text adds to the time of training and aligning."""

import re

from common import FSTALIGN, argument_parser, corpus_path, measure, print_header, print_row, work_file

import fstalign

_DETACHED = re.compile(r" (?=[.,;:?!)])|(?<=[(']) (?!\|)")


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("corpus", nargs="?", default="hansards-100k", help="a set's name, or a path")
    options = parser.parse_args()
    raw, cut = work_file("raw.txt"), work_file("raw-cut.txt")
    text = corpus_path(options.data, options.corpus).read_text(encoding="utf-8")
    raw.write_text(_DETACHED.sub("", text), encoding="utf-8")
    pairs = fstalign.read_corpus(raw, raw=True)
    cut.write_text("".join(f"{' '.join(a)} ||| {' '.join(b)}\n" for a, b in pairs), encoding="utf-8")

    print_header("Text", "Seconds", "CPU seconds", "MB")
    runs = {"already cut": [cut], "raw": [raw, "--raw"], "raw, in words": [raw, "--raw", "--positions=words"]}
    for name, given in runs.items():
        command = [*FSTALIGN, "align", *given, "-q", "-o", work_file("raw.links")]
        best = min((measure(*command) for _ in range(3)), key=lambda usage: usage.wall)
        print_row(name, f"{best.wall:.1f}", f"{best.cpu:.1f}", f"{best.megabytes:.0f}")


if __name__ == "__main__":
    main()
