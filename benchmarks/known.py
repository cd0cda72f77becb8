"""What known links on every pair cost against a free run, and what a few of them teach the other pairs."""

from common import (
    FSTALIGN,
    GOLD_TO_LEARN_FROM,
    argument_parser,
    corpus_path,
    gold_for,
    measure,
    print_header,
    print_row,
    work_file,
)

import fstalign

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--set", default="hansards-10k")
    parser.add_argument("--taught", nargs="*", default=["en-cs", "en-es", "en-hu", "en-ru"])
    options = parser.parse_args()
    path, model, known, output = (
        corpus_path(options.data, options.set),
        *map(work_file, ("model", "known", "out")),
    )
    aligner = fstalign.train(fstalign.read_corpus(path), threads=1)
    aligner.save(model)
    aligner.write_links(fstalign.CorpusFile(path), known)
    print_header("Run", "Free, CPU seconds", "With known links", "Ratio")
    for label, flags in {"train and align": [], "align with -m": ["-m", model]}.items():
        command = *FSTALIGN, "align", path, "-o", output, "--threads", 1, "--quiet", *flags
        free, masked = (
            min(measure(*command, *more).cpu for _ in range(3)) for more in ([], ["--known", known])
        )
        print_row(label, f"{free:.2f}", f"{masked:.2f}", f"{masked / free:.2f}")

    print_header("Set", f"AER after pair {GOLD_TO_LEARN_FROM}", "With the sure links before it known")
    for name in options.taught:
        text, gold = fstalign.read_corpus(corpus_path(options.data, name)), gold_for(options.data, name)
        errors = []
        for links in None, [fstalign.KnownLinks(each.sure) for each in gold[:GOLD_TO_LEARN_FROM]]:
            aligner = fstalign.train(text, known=links, threads=1)
            found = aligner.align_corpus(text[GOLD_TO_LEARN_FROM : len(gold)])
            errors.append(f"{100 * fstalign.evaluate(found, gold[GOLD_TO_LEARN_FROM:]).aer:.1f}")
        print_row(name, *errors)
