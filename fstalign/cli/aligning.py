from contextlib import nullcontext
from typing import Annotated

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.cli.arguments import with_groups
from fstalign.cli.reading import CorpusFlags
from fstalign.cli.training import RunFlags, TrainingFlags
from fstalign.formats.links.writers import check_output_format, check_positions
from fstalign.formats.streams import STANDARD_STREAM
from fstalign.formats.writing import check_destination, write_atomically
from fstalign.support.errors import FstalignError


@with_groups
def align(
    reading: CorpusFlags,
    training: TrainingFlags,
    running: RunFlags,
    model: arguments.SavedModel = None,
    output: arguments.LinksOutput = STANDARD_STREAM,
    form: Annotated[
        arguments.Choice,
        typer.Option(
            "--format",
            metavar="pharaoh|jsonl|giza|naacl",
            help="How to write the links. jsonl and naacl add probabilities.",
        ),
    ] = "pharaoh",
    scores: Annotated[bool, typer.Option("--scores", help="With jsonl, add each direction's score.")] = False,
    positions: Annotated[
        arguments.Choice,
        typer.Option(
            metavar="tokens|words|characters",
            help="What links count: tokens, or the white-space words or characters of the text as given.",
        ),
    ] = "tokens",
    templates: arguments.Templates = None,
    direction: arguments.Direction = None,
    constraints: arguments.Constraints = None,
    known: arguments.Known = None,
    beam: arguments.Beam = None,
) -> None:
    """Print a line of 0-based source-target links for each pair. Without -m, train on the corpus first."""
    check_output_format(form, scores)
    check_positions(positions, form)
    if running.scheduler is not None and (constraints or known):
        raise FstalignError("a cluster takes no constraints. Leave that out, or run on one machine.")
    options = running.options()
    with (
        nullcontext() if model else training.checkpoint_for(output) as checkpoint,
        write_atomically(output, [*reading.files, *training.files, model, known]) as stream,
    ):
        restrictions = arguments.parsed_constraints(constraints)
        aligner = training.load(model, templates, **options) if model else None
        if aligner is None and (known or positions == "characters"):
            # The corpus is read once, and here it must be cut, or its text kept, before training.
            corpus = reading.open(training.raw() or (positions == "characters" and "neither"))
        else:
            corpus = reading.open(aligner.raw if aligner else False)
        known_links = None
        if known:  # The file is read once, since it may be a pipe.
            from fstalign.data.known_links import known_for

            known_links = known_for(known, corpus.read(running.threads))
        if aligner is None:
            options |= {"direction": direction, "checkpoint": checkpoint, "keep_index": True}
            aligner = training.train(corpus, templates, known=known_links, **options)
        aligner.write_links(
            corpus,
            stream,
            format=form,
            scores=scores,
            direction=direction,
            constraints=restrictions,
            known=known_links,
            beam=beam,
            positions=positions,
        )


@with_groups
def train(
    reading: CorpusFlags,
    output: Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    training: TrainingFlags,
    running: RunFlags,
    direction: arguments.Direction = None,
    known: arguments.Known = None,
) -> None:
    """Train a model and save it, to align other text later."""
    check_destination(output, [*reading.files, *training.files, known])
    options = {**running.options(), "known": known}
    with training.checkpoint_for(output) as checkpoint:
        training.train(reading.open(), direction=direction, checkpoint=checkpoint, **options).save(output)


@with_groups
def score(
    reading: CorpusFlags,
    model: arguments.ModelFile,
    output: arguments.Output = STANDARD_STREAM,
    templates: arguments.Templates = None,
    direction: arguments.Direction = None,
    threads: arguments.Threads = None,
    quiet: arguments.Quiet = False,
) -> None:
    """Print how well each pair's sides match, for filtering. Higher is better; an empty side gives -inf."""
    aligner = fstalign.load(model, templates=templates or (), threads=threads, progress=not quiet)
    with write_atomically(output, [*reading.files, model]) as stream:
        for chunk in reading.open(aligner.raw).chunks(threads):
            scores = aligner.score_corpus(chunk, direction=direction)
            stream.write("".join(f"{each:.4f}\n" for each in scores).encode())
            stream.flush()
