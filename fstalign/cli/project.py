from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.link_arguments import LinksFile, open_output
from fstalign.cli.reading import Reading
from fstalign.files.streams import STANDARD_STREAM
from fstalign.support.choices import is_reverse


@with_groups
def project(
    reading: Reading,
    links: LinksFile,
    labels: Annotated[
        str, typer.Option(metavar="FILE", help="A label for each source word, such as B-PER or O.")
    ],
    labels_format: Annotated[
        str | None,
        typer.Option(
            metavar="lines|conll", help="A line for each sentence, or for each word.  [default: detect]"
        ),
    ] = None,
    direction: Annotated[
        str,
        typer.Option(metavar="forward|reverse", help="Reverse carries the target's labels to the source."),
    ] = "forward",
    max_gap: Annotated[
        int, typer.Option(metavar="N", min=0, help="The most words in a row that a span may bridge.")
    ] = 2,
    output: arguments.Output = STANDARD_STREAM,
    quiet: arguments.Quiet = False,
) -> None:
    """Carry token labels, such as BIO spans, across a corpus's links."""
    from fstalign.links.formats import linked_pairs
    from fstalign.tasks.labels import projected_lines

    with open_output(output, [links, labels, *reading.files]) as stream:
        pairs = linked_pairs(links, reading.read())
        lines = projected_lines(labels, pairs, labels_format, is_reverse(direction), max_gap)
        stream.writelines(map(str.encode, lines))
