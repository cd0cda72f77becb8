"""AER in percent of each recipe on each set: align the whole text, score the pairs that have gold."""

from common import ALL_SETS, argument_parser, corpus_path, error_rate, gold_for, print_header, print_row

import fstalign

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", default=ALL_SETS)
    parser.add_argument("--recipes", nargs="+", default=["default"])
    options = parser.parse_args()
    print_header("Set", *options.recipes)
    for name in options.sets:
        corpus, gold = fstalign.read_corpus(corpus_path(options.data, name)), gold_for(options.data, name)
        found = (
            fstalign.train(corpus, each, keep_index=True).align_corpus(corpus) for each in options.recipes
        )
        print_row(name, *(f"{error_rate(name, links, gold):.1f}" for links in found))
