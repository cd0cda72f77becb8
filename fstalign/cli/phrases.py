from typing import Annotated

import typer

from fstalign.cli.arguments import Output
from fstalign.cli.groups import with_groups
from fstalign.cli.link_arguments import LinksFile, open_output
from fstalign.cli.reading import Reading
from fstalign.files.streams import STANDARD_STREAM


@with_groups
def phrases(
    reading: Reading,
    links: LinksFile,
    table_format: Annotated[
        str,
        typer.Option("--format", metavar="tsv|csv|moses", help="A table of counts, or Moses's extract file."),
    ] = "tsv",
    max_length: Annotated[int, typer.Option(metavar="N", min=1, help="The most words on either side.")] = 7,
    tight: Annotated[bool, typer.Option("--tight", help="No unlinked word at a phrase's edge.")] = False,
    output: Output = STANDARD_STREAM,
) -> None:
    """Print the phrase pairs that are consistent with a corpus's links."""
    from fstalign.links.formats import linked_pairs
    from fstalign.tasks.phrases import phrase_lines

    with open_output(output, [links, *reading.files]) as stream:
        lines = phrase_lines(linked_pairs(links, reading.read()), table_format, max_length, tight)
        stream.writelines(map(str.encode, lines))
