"""AER in percent by context and smoothing, beside the paper's figures on a tenth of the Hansards."""

from itertools import islice

from common import argument_parser, corpus_path, gold_for, print_header, print_row

import fstalign

# The recipe, its settings, and the paper's AER with Kneser-Ney and with maximum likelihood.
CONTEXTS = {
    "1-gram": ("ngram", {"order": 1}, 15.09, 15.76),
    "2-gram": ("ngram", {"order": 2}, 22.59, 29.73),
    "3-gram": ("ngram", {"order": 3}, 23.43, 32.12),
    "4-gram": ("ngram", {"order": 4}, 23.30, 33.43),
    "skip-gram": ("skipgram", {}, 17.22, 21.70),
}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--corpus", default="hansards-10k")
    parser.add_argument("--pairs", type=int, help="train on only so many of the first pairs")
    options = parser.parse_args()
    corpus = fstalign.read_corpus(corpus_path(options.data, options.corpus))[: options.pairs]
    gold = gold_for(options.data, options.corpus)
    print_header("Context", "Kneser-Ney", "ML", "Paper, Kneser-Ney", "Paper, ML")
    for name, (recipe, settings, *published) in CONTEXTS.items():
        errors = []
        for estimator in "kneser-ney", "ml":
            aligner = fstalign.train(corpus, recipe, settings={**settings, "estimator": estimator})
            errors.append(100 * fstalign.evaluate(aligner.align_corpus(islice(corpus, len(gold))), gold).aer)
        print_row(name, *(f"{error:.2f}" for error in (*errors, *published)))
