"""AER in percent of each recipe on each set: align the whole text, score the pairs that have gold."""

from itertools import islice

from common import SMALL_SETS, argument_parser, corpus_path, gold_for, print_header, print_row

import fstalign

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", default=SMALL_SETS)
    parser.add_argument("--recipes", nargs="+", default=["default", "hmm", "diagonal", "ibm1"])
    options = parser.parse_args()
    print_header("Recipe", *options.sets)
    for recipe in options.recipes:
        errors = []
        for name in options.sets:
            corpus, gold = fstalign.read_corpus(corpus_path(options.data, name)), gold_for(options.data, name)
            links = fstalign.train(corpus, recipe).align_corpus(islice(corpus, len(gold)))
            errors.append(f"{100 * fstalign.evaluate(links, gold).aer:.1f}")
        print_row(recipe, *errors)
