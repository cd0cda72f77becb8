"""Each distortion variant of IBM-3, 4 and 5: F at alpha 0.1, and the likelihood that it reaches."""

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

RUNS = {
    "HMM": ("hmm", {}),
    "IBM-3, original": ("ibm3", {"distortion": "original"}),
    "IBM-3, reduced": ("ibm3", {}),
    "IBM-3, reduced, original empty word": ("ibm3", {"empty_word": "original"}),
    "IBM-3, nondeficient": ("ibm3-nondeficient", {}),
}
for classes, suffix in (1, ", no classes"), (50, ""):
    RUNS[f"IBM-4, original{suffix}"] = "ibm4", {"classes": classes}
    RUNS[f"IBM-4, reduced{suffix}"] = "ibm4", {"classes": classes, "ibm4.distortion": "reduced"}
    RUNS[f"IBM-4, nondeficient{suffix}"] = "ibm4-nondeficient", {"classes": classes}
RUNS["IBM-5"] = "ibm5", {}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--set", default="hansards-10k")
    parser.add_argument("--pairs", type=int, default=2500, help="how many of the set's first pairs to use")
    options = parser.parse_args()
    text, gold = (
        fstalign.read_corpus(corpus_path(options.data, options.set))[: options.pairs],
        gold_for(options.data, options.set),
    )
    print_header("Model", *DIRECTION_FIGURES, "Log-likelihood per word", "p0")
    for label, (recipe, settings) in RUNS.items():
        aligner = fstalign.train(text, recipe, settings=settings)
        likelihood = aligner.info()["passes"][-1]["log_likelihood"]["forward"]
        null = aligner.info()["models"]["forward"].get("null probability", "")
        print_row(label, *direction_figures(aligner, text, gold), f"{likelihood:.2f}", null)
