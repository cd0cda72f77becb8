"""AER in percent by vocabulary reduction on en-cs, beside Fraser and Marcu's (2005) on Romanian."""

from collections import Counter

from common import argument_parser, corpus_path, gold_for, print_header, print_row

import fstalign

# (English, other side), and the AER in the paper's Table 2.
STEMS = {
    ("none", "none"): 28.4,
    ("porter", "prefix"): 25.1,
    ("prefix", "prefix"): 24.8,
    ("porter", "learned"): None,
    ("prefix", "learned"): None,
}
# The paper's Table 3: reverse, forward, and then by each merge.
RUNS = {
    ("none", "none"): ("RUN1", 38.34, 35.89, 35.90, 38.91, 31.65),
    ("prefix", "prefix"): ("RUN2", 30.56, 28.80, 29.12, 30.41, 26.75),
}
MERGES = "union", "intersect", "refined"

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--recipe", default="ibm4")
    options = parser.parse_args()
    corpus, gold = fstalign.read_corpus(corpus_path(options.data, "en-cs")), gold_for(options.data, "en-cs")

    def train(recipe: str, stems: tuple[str, str]) -> fstalign.Aligner:
        return fstalign.train(corpus, recipe, settings={"source_stem": stems[0], "target_stem": stems[1]})

    def error(links: list[fstalign.Alignment]) -> str:
        return f"{100 * fstalign.evaluate(links, gold).aer:.1f}"

    def errors(aligner: fstalign.Aligner) -> list[str]:
        forward, reverse = (aligner.align_corpus(corpus, direction=name) for name in ("forward", "reverse"))
        merged = (
            [fstalign.symmetrize(*pair, name) for pair in zip(forward, reverse, strict=True)]
            for name in MERGES
        )
        return [*map(error, (reverse, forward, *merged))]

    found = {}
    print_header("English", "Czech", "Czech words", f"`{options.recipe}`, refined", "Paper", "`default`")
    for stems, published in STEMS.items():
        aligner = train(options.recipe, stems)
        found[stems], words = errors(aligner), aligner.info()["target"]["words"]
        default = error(train("default", stems).align_corpus(corpus))
        print_row(*stems, f"{words:,}", found[stems][-1], published or "", default)

    print_header("Stems", "Reverse", "Forward", *map(str.capitalize, MERGES))
    for stems, (run, *figures) in RUNS.items():
        print_row(stems[0], *found[stems])
        print_row(f"{stems[0]}, the paper's {run}", *(f"{figure:.2f}" for figure in figures))

    print_header("Recipe", "English", "Czech", "Forward", "Refined")
    for recipe, czech in ("ibm1", "none"), ("split", "none"), ("ibm1", "learned"), ("ibm1", "prefix"):
        aligner = train(recipe, ("prefix", czech))
        figures = errors(aligner)
        print_row(f"`{recipe}`", "prefix", czech, figures[1], figures[-1])

    stemmer = train("ibm1", ("prefix", "learned"))._trained.vocabularies[1].stemmer
    lengths = Counter(min(len(word) - len(stemmer.stem(word)), 2) for word in stemmer.words)
    print_header("Letters cut", "Share of Czech words")
    for length, name in enumerate(("0", "1", "2 or more")):
        print_row(name, f"{lengths[length] / len(stemmer.words):.1%}")
