from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.cli.running import Running
from fstalign.cli.training import Training
from fstalign.files.destinations import check_destination


@with_groups
def train(
    reading: Reading,
    output: Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    training: Training,
    running: Running,
    direction: arguments.Direction = None,
    known: arguments.Known = None,
) -> None:
    """Train a model and save it, to align other text later."""
    check_destination(output, [*reading.files, *training.files, known])
    options = {**running.options(), "known": known}
    with training.checkpoint_for(output) as checkpoint:
        training.train(reading.open(), direction=direction, checkpoint=checkpoint, **options).save(output)
