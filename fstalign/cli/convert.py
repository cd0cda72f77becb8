from typing import Annotated

import typer

from fstalign.cli.arguments import Output
from fstalign.cli.groups import with_groups
from fstalign.cli.link_arguments import FORMATS, First, ReadingByOption, open_output
from fstalign.files.streams import STANDARD_STREAM


@with_groups
def convert(
    links: Annotated[str, typer.Argument(metavar="LINKS", help="Links or gold; - is standard input.")],
    reading: ReadingByOption,
    to: Annotated[str, typer.Option(metavar=FORMATS, help="The format to write.")] = "pharaoh",
    links_format: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="FORMAT", help="Name talp for links that count from 1.  [default: detect]"
        ),
    ] = None,
    first: First = None,
    keep: Annotated[
        str,
        typer.Option(
            metavar="marks|sure|all", help="Keep possible links marked, drop them, or make them sure."
        ),
    ] = "marks",
    transpose: Annotated[bool, typer.Option("--transpose", help="Swap source and target.")] = False,
    output: Output = STANDARD_STREAM,
) -> None:
    """Write links or gold in another format."""
    from fstalign.links.formats import converted, read_records

    with open_output(output, [links, *reading.files]) as stream:
        pairs = reading.read() if reading.corpus else None
        lines = converted(links, read_records(links, links_format, first, pairs), to, keep, transpose, pairs)
        stream.writelines(map(str.encode, lines))
