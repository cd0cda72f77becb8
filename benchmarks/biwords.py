"""The bi-word models under each trainer, with and without the penalty, beside their mono-word models."""

from common import (
    DIRECTION_FIGURES,
    argument_parser,
    corpus_path,
    direction_figures,
    gold_for,
    print_header,
    print_row,
)

import fstalign

RUNS = {"Model 1, EM": ("ibm1", {"passes": 30}), "HMM, EM": ("hmm-l1", {"penalty": 0})}
for model, name in ("Bi-1", "bi1"), ("Bi-HMM", "bihmm"):
    for trainer in "em", "pgd":
        RUNS[f"{model}, {trainer.upper()}"] = name, {"trainer": trainer}
        RUNS[f"{model}, {trainer.upper()}, L1"] = name, {"trainer": trainer, "penalty": 0.5}
    RUNS[f"{model}, EM, p(double) = 0.9"] = name, {"double_probability": 0.9}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--set", default="hansards-10k")
    parser.add_argument("--pairs", type=int, default=2000, help="how many of the set's first pairs to use")
    options = parser.parse_args()
    text = fstalign.read_corpus(corpus_path(options.data, options.set))[: options.pairs]
    gold = gold_for(options.data, options.set)
    print_header("Model", *DIRECTION_FIGURES)
    for label, (recipe, settings) in RUNS.items():
        print_row(label, *direction_figures(fstalign.train(text, recipe, settings=settings), text, gold))
