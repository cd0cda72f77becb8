"""Table 3 of Fraser and Marcu (2005), on the gold after the 148th pair, and then on text outside training."""

from common import GOLD_TO_LEARN_FROM, argument_parser, corpus_path, gold_for, print_header, print_row

import fstalign
from fstalign.training.recipe_files import load_recipe

MERGES = "union", "intersect", "refined", "grow-diag-final-and"
RUNS = {
    "`ibm4`": ("ibm4", {}),
    "`ibm4`, tuned p0": ("ibm4", {"tune_p0": True}),
    "`emd`": ("emd", {}),
    "`ibm4`, prefixes": ("ibm4", {"stem": "prefix"}),
    "`ibm4`, prefixes, tuned p0": ("ibm4", {"stem": "prefix", "tune_p0": True}),
    "`emd`, prefixes, 6 sub-models": ("emd", {"stem": "prefix", "submodels": 6}),
    "`emd`, prefixes": ("emd", {"stem": "prefix"}),
}
LAST_PAIRS = 500


def trained(label: str, text: fstalign.Corpus, gold: list[fstalign.Gold]) -> fstalign.Aligner:
    recipe, settings = RUNS[label]
    seen = gold[:GOLD_TO_LEARN_FROM] if load_recipe(recipe, settings).reads_gold else None
    return fstalign.train(text, recipe, settings=settings, gold=seen, threads=1)


def shown(links: list[fstalign.Alignment], gold: list[fstalign.Gold]) -> str:
    return f"{100 * fstalign.evaluate(links, gold).aer:.1f}"


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument(
        "--set", default="en-cs", help=f"a set with gold for over {LAST_PAIRS + GOLD_TO_LEARN_FROM} pairs"
    )
    options = parser.parse_args()
    gold = gold_for(options.data, options.set)
    text = fstalign.read_corpus(corpus_path(options.data, options.set))[: len(gold)]
    last, inside = (text[-LAST_PAIRS:], gold[-LAST_PAIRS:]), {}
    print_header("Model", "Forward", "Reverse", *MERGES)
    for label in RUNS:
        aligner = trained(label, text, gold)
        found = [
            aligner.align_corpus(text[GOLD_TO_LEARN_FROM:], direction=name) for name in ("forward", "reverse")
        ]
        found += [
            [fstalign.symmetrize(*both, name) for both in zip(*found[:2], strict=True)] for name in MERGES
        ]
        print_row(label, *(shown(links, gold[GOLD_TO_LEARN_FROM:]) for links in found))
        inside[label] = shown(aligner.align_corpus(last[0]), last[1])
    print_header("Model", "In the training text", "Outside it")
    for label in RUNS:
        print_row(
            label,
            inside[label],
            shown(trained(label, text[:-LAST_PAIRS], gold).align_corpus(last[0]), last[1]),
        )
