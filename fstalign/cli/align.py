from contextlib import nullcontext
from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.cli.running import Running
from fstalign.cli.training import Training
from fstalign.files.streams import STANDARD_STREAM
from fstalign.files.writing import write_atomically
from fstalign.links.positions import check_positions
from fstalign.links.writers import check_output_format
from fstalign.support.errors import FstalignError


@with_groups
def align(
    reading: Reading,
    training: Training,
    running: Running,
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
            from fstalign.jobs.known import known_for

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
