from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.cli.running import Running
from fstalign.cli.training import Training
from fstalign.support.destinations import check_destination
from fstalign.support.files import write_atomically


@with_groups
def train(
    reading: Reading,
    output: Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    training: Training,
    running: Running,
    direction: arguments.Direction = None,
) -> None:
    """Train a model and save it, to align other text later."""
    from fstalign import storage

    check_destination(output, [*reading.files, *training.files])
    trainer = training.trainer(direction, running.runtime(), output)
    content = storage.model_bytes(trainer(reading.read(running.threads))[0])
    with write_atomically(output) as stream:
        stream.write(content)
    if checkpointing := training.checkpointing(output):
        checkpointing.remove()
