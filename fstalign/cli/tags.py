from contextlib import nullcontext
from typing import Annotated

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.cli.running import Running
from fstalign.cli.training import Training
from fstalign.files.streams import STANDARD_STREAM
from fstalign.files.writing import write_atomically


@with_groups
def tags(
    reading: Reading,
    training: Training,
    running: Running,
    model: arguments.SavedModel = None,
    output: arguments.Output = STANDARD_STREAM,
    form: Annotated[
        arguments.Choice,
        typer.Option("--format", metavar="text|jsonl", help="jsonl gives each tag's confidence."),
    ] = "text",
    templates: arguments.Templates = None,
) -> None:
    """Print each raw target with its source's XML or HTML tags in place. Without -m, train first."""
    from fstalign.tasks.tags import check_tags_format, tagged_lines

    check_tags_format(form)
    options, corpus = running.options(), reading.open()
    with (
        nullcontext() if model else training.checkpoint_for(output) as checkpoint,
        write_atomically(output, [*reading.files, *training.files, model]) as stream,
    ):
        if model:
            aligner = training.load(model, templates, **options)
        else:
            words = fstalign.without_tags(corpus)
            aligner = training.train(words, templates, checkpoint=checkpoint, keep_index=True, **options)
        for line in tagged_lines(aligner.place_tags(corpus), form):
            stream.write(line.encode())
            stream.flush()  # A program at the other end of a pipe may wait for this answer.
