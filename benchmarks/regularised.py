"""The L1 penalty and the two trainers: F at alpha 0.1, dictionary size, and the objective pass by pass."""

from pathlib import Path

from common import (
    DIRECTION_FIGURES,
    argument_parser,
    corpus_path,
    direction_figures,
    gold_for,
    print_header,
    print_row,
    work_file,
)
from matplotlib.figure import Figure

import fstalign

RUNS = {
    "EM, normalised counts": ("hmm-l1", {"penalty": 0, "m_step": "counts"}),
    "EM": ("hmm-l1", {"penalty": 0}),
    "EM, L1": ("hmm-l1", {}),
    "PGD": ("hmm-pgd", {"penalty": 0}),
    "PGD, L1": ("hmm-pgd", {}),
}


def plot_objectives(passes: dict[str, list[dict]], path: Path) -> None:
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, (model, title) in zip(
        figure.subplots(1, 2), {"ibm1": "Model 1", "parametric": "HMM"}.items(), strict=True
    ):
        for name, history in passes.items():
            curve = [each["objective"]["forward"] for each in history if each["model"] == model]
            axes.plot(range(1, len(curve)), curve[1:], label=name)
        axes.set(title=title, xlabel="passes done", ylabel="objective a target word")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--set", default="hansards-10k")
    parser.add_argument("--plot", type=Path, default=work_file("objective.png"))
    options = parser.parse_args()
    text, gold = (
        fstalign.read_corpus(corpus_path(options.data, options.set)),
        gold_for(options.data, options.set),
    )
    histories = {}
    print_header("HMM", *DIRECTION_FIGURES)
    for label, (recipe, settings) in RUNS.items():
        aligner = fstalign.train(text, recipe, settings=settings)
        print_row(label, *direction_figures(aligner, text, gold))
        if not settings:
            histories[label] = aligner.info()["passes"]
    plot_objectives(histories, options.plot)
