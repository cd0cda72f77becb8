"""Table 3 of Fraser and Marcu (2005): AER by direction and by merge, on the gold after the 148th pair."""

from common import argument_parser, corpus_path, gold_for, print_header, print_row
from supervised import HELD_OUT_FROM

import fstalign

MERGES = "union", "intersect", "refined", "grow-diag-final-and"
RUNS = {
    "`ibm4`": ("ibm4", {}),
    "`emd`": ("emd", {}),
    "`ibm4`, prefixes": ("ibm4", {"stem": "prefix"}),
    "`emd`, prefixes, 6 sub-models": ("emd", {"stem": "prefix", "submodels": 6}),
    "`emd`, prefixes": ("emd", {"stem": "prefix"}),
}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--set", default="en-cs")
    options = parser.parse_args()
    text, gold = (
        fstalign.read_corpus(corpus_path(options.data, options.set)),
        gold_for(options.data, options.set),
    )
    unseen = text[HELD_OUT_FROM : len(gold)]
    print_header("Model", "Forward", "Reverse", *MERGES)
    for label, (recipe, settings) in RUNS.items():
        aligner = fstalign.train(
            text, recipe, settings=settings, gold=gold[:HELD_OUT_FROM] if recipe == "emd" else None
        )
        found = [aligner.align_corpus(unseen, direction=name) for name in ("forward", "reverse")]
        found += [
            [fstalign.symmetrize(*both, name) for both in zip(*found[:2], strict=True)] for name in MERGES
        ]
        print_row(
            label, *(f"{100 * fstalign.evaluate(links, gold[HELD_OUT_FROM:]).aer:.1f}" for links in found)
        )
