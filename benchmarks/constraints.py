"""What each grammar costs against a free run with a saved model, and what it does to the error rate."""

from common import (
    FSTALIGN,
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
    parser.add_argument("--set", default="en-es")
    parser.add_argument("--grammars", nargs="+", default=["monotone", "max_jump:2", "max_fertility:0,1"])
    options = parser.parse_args()
    path, model, output = corpus_path(options.data, options.set), work_file("model"), work_file("out")
    fstalign.train(fstalign.read_corpus(path)).save(model)
    print_header("Grammar", "Wall (s)", "Memory (MB)", "AER")
    for grammar in "", *options.grammars:
        command = (
            *FSTALIGN,
            "align",
            path,
            "-m",
            model,
            "-o",
            output,
            "--quiet",
            *(["-c", grammar] * bool(grammar)),
        )
        run = min((measure(*command) for _ in range(3)), key=lambda each: each.wall)
        aer = fstalign.evaluate(fstalign.read_links(output), gold_for(options.data, options.set)).aer
        print_row(
            f"`{grammar}`" if grammar else "none",
            f"{run.wall:.1f}",
            f"{run.megabytes:.0f}",
            f"{100 * aer:.1f}",
        )
