"""AER in percent on held-out gold: learn from the first gold pairs, and score those after the 100th."""

from common import SMALL_SETS, argument_parser, corpus_path, gold_for, print_header, print_row

import fstalign
from fstalign.training.recipe_files import load_recipe

HELD_OUT_FROM = 100


def held_out_error(corpus: fstalign.Corpus, gold: list[fstalign.Gold], recipe: str, seen: int) -> float:
    aligner = fstalign.train(corpus, recipe, gold=gold[:seen], keep_index=True)
    links = aligner.align_corpus(corpus)[HELD_OUT_FROM:]
    return 100 * fstalign.evaluate(links, gold[HELD_OUT_FROM:]).aer


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--recipes", nargs="+", default=["default", "default-tuned"])
    parser.add_argument("--sets", nargs="+", default=[*SMALL_SETS, "zh-en"])
    parser.add_argument("--gold-pairs", nargs="+", type=int, default=[30, HELD_OUT_FROM])
    options = parser.parse_args()
    if not all(0 < seen <= HELD_OUT_FROM for seen in options.gold_pairs):
        parser.error(f"--gold-pairs must be from 1 to {HELD_OUT_FROM}, since the later pairs are scored")
    sets = [
        (fstalign.read_corpus(corpus_path(options.data, name)), gold_for(options.data, name))
        for name in options.sets
    ]
    print_header("Recipe", "Gold pairs", *options.sets)
    for recipe in options.recipes:
        for seen in options.gold_pairs if load_recipe(recipe).reads_gold else [0]:
            print_row(f"`{recipe}`", seen, *(f"{held_out_error(*each, recipe, seen):.1f}" for each in sets))
