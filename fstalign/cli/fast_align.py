"""The command that takes fast_align's flags."""

from typing import Annotated

import typer
from typer import Option

from fstalign.cli import arguments
from fstalign.cli.messages import Messages
from fstalign.formats.streams import STANDARD_STREAM
from fstalign.formats.writing import write_atomically


def fast_align(
    context: typer.Context,
    corpus: Annotated[
        str, Option("-i", "--input", metavar="FILE", help="'source ||| target' lines; - is standard input.")
    ],
    reverse: Annotated[bool, Option("-r", "--reverse", help="Generate the source from the target.")] = False,
    passes: Annotated[
        int, Option("-I", "--iterations", min=1, help="The number of passes. The last one only decodes.")
    ] = 5,
    diagonal: Annotated[bool, Option("-d", "--favor_diagonal", help="Favour the diagonal.")] = False,
    learn_tension: Annotated[bool, Option("-o", "--optimize_tension", help="Learn the tension.")] = False,
    bayes: Annotated[bool, Option("-v", "--variational_bayes", help="Use a Dirichlet prior.")] = False,
    alpha: Annotated[float, Option("-a", "--alpha", help="That prior's parameter.")] = 0.01,
    null_probability: Annotated[float, Option("-q", "--p0", help="With -d, the chance of no link.")] = 0.08,
    tension: Annotated[
        float, Option("-T", "--diagonal_tension", help="The pull toward the diagonal. It implies -d.")
    ] = 4.0,
    no_null: Annotated[bool, Option("-N", "--no_null_word", help="Link every generated word.")] = False,
    write_table: Annotated[
        str | None, Option("-p", "--conditional_probabilities", metavar="FILE", help="Write the word table.")
    ] = None,
    beam_threshold: Annotated[
        float | None, Option("-t", "--beam_threshold", help="Prune that table, as with -4. Lower keeps more.")
    ] = None,
    buffer_size: Annotated[
        int, Option("-b", "--thread_buffer_size", help="Accepted for compatibility, and ignored.")
    ] = 10000,
    table: Annotated[
        str | None,
        Option("-f", "--force_align", metavar="FILE", help="Load a word table, and answer line by line."),
    ] = None,
    length_ratio: Annotated[
        float,
        Option(
            "-m", "--mean_srclen_multiplier", min=0, help="With -f, the mean target length per source word."
        ),
    ] = 1.0,
    scores: Annotated[bool, Option("-s", "--print_scores", help="Append ' ||| log probability'.")] = False,
    threads: arguments.Threads = None,
) -> None:
    """Align one direction, with the flags and the output of fast_align."""
    from fstalign.support.workers import Workers
    from fstalign.tasks import fast_align as job

    if table and write_table:
        raise typer.BadParameter("-f loads a table and trains none. Drop -p or -f.")
    origin = context.get_parameter_source("tension")
    diagonal |= origin is not None and origin.name == "COMMANDLINE"
    flags = job.Flags(
        reverse,
        passes,
        diagonal,
        learn_tension,
        bayes,
        alpha,
        null_probability,
        tension,
        no_null,
        beam_threshold,
    )
    Messages.is_verbose = True  # fast_align prints the likelihood of each pass too.
    workers = Workers.create(threads, show_progress=not table)
    with write_atomically(STANDARD_STREAM) as stream:
        if table:
            job.answer_lines(corpus, table, flags, length_ratio, workers, stream)
        else:
            job.train_and_align(corpus, write_table, flags, scores, workers, stream)
