from contextlib import nullcontext
from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.link_arguments import open_output
from fstalign.cli.reading import Reading
from fstalign.cli.running import Running
from fstalign.cli.training import Training
from fstalign.files.streams import STANDARD_STREAM
from fstalign.support.choices import is_reverse
from fstalign.support.errors import FstalignError


@with_groups
def project(
    reading: Reading,
    labels: Annotated[
        str,
        typer.Option(metavar="FILE", help="A label for each source word, such as B-PER, or character spans."),
    ],
    training: Training,
    running: Running,
    links: Annotated[
        str | None,
        typer.Option(
            "--links", "-l", metavar="FILE", help="Use these links instead of aligning; - is standard input."
        ),
    ] = None,
    model: arguments.SavedModel = None,
    labels_format: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT", help="lines, conll, numbered, conllu, jsonl or spans.  [default: detect]"
        ),
    ] = None,
    labels_column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The labels' column from 1, CoNLL-U field such as xpos, or JSON key."
        ),
    ] = None,
    label_names: Annotated[
        str | None, typer.Option(metavar="O,B-PER,...", help="The names of integer labels, from 0.")
    ] = None,
    direction: Annotated[
        str,
        typer.Option(metavar="forward|reverse", help="Reverse carries the target's labels to the source."),
    ] = "forward",
    max_gap: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, help="With --links, the most words in a row that a span may bridge."
        ),
    ] = 2,
    output: arguments.Output = STANDARD_STREAM,
    templates: arguments.Templates = None,
) -> None:
    """Carry token labels or character spans to the translation. Without --links or -m, train first."""
    from fstalign.links.formats import linked_pairs
    from fstalign.tasks.carriers import by_links, by_posteriors
    from fstalign.tasks.labels import LabelFile

    if links and (model or templates or training != Training()):
        raise FstalignError("--links takes the place of a model. Drop it, or -m and the flags of training.")
    reverse, names = is_reverse(direction), label_names.replace(",", " ").split() if label_names else None
    with (
        nullcontext() if links or model else training.checkpoint_for(output) as checkpoint,
        open_output(output, [links, labels, model, *reading.files, *training.files]) as stream,
    ):
        file = LabelFile(labels, labels_format, labels_column, names)
        if links:
            whole = reading.open(file.counts_characters and "neither").read()
            pairs = by_links(whole, (pair.links for pair in linked_pairs(links, whole)), reverse, max_gap)
        elif model:
            aligner = training.load(model, templates, **running.options())
            chunks = reading.open(aligner.raw or file.counts_characters).chunks(running.threads)
            pairs = by_posteriors(chunks, aligner.posteriors_stream, reverse)
        else:
            options = {**running.options(), "checkpoint": checkpoint, "keep_index": True}
            whole = reading.open(training.raw() or file.counts_characters).read(running.threads)
            file.check(whole, reverse)
            pairs = by_posteriors(
                [whole], training.train(whole, templates, **options).posteriors_stream, reverse
            )
        stream.writelines(map(str.encode, file.projected(pairs)))
