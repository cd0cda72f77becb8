from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.files.streams import STANDARD_STREAM
from fstalign.files.writing import write_atomically


def symmetrize(
    forward: Annotated[str, typer.Argument(metavar="FORWARD", help="Links of the forward direction.")],
    reverse: Annotated[
        str, typer.Argument(metavar="REVERSE", help="Links of the reverse one, also source-target.")
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="intersect, union, grow-diag, grow-diag-final, grow-diag-final-and or refined.",
        ),
    ] = "grow-diag-final-and",
    output: arguments.LinksOutput = STANDARD_STREAM,
) -> None:
    """Merge the links of two directions, from this or any other aligner."""
    from fstalign.links.symmetrization import symmetrize_files

    with write_atomically(output, [forward, reverse]) as stream:
        stream.write(symmetrize_files(forward, reverse, method).pharaoh())
