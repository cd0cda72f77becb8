from collections.abc import Iterator
from typing import Annotated

import typer

from fstalign.cli.arguments import Output
from fstalign.cli.groups import with_groups
from fstalign.cli.link_arguments import OptionalReading, is_reverse, write_lines
from fstalign.support.errors import FstalignError
from fstalign.support.files import STANDARD_STREAM


@with_groups
def lexicon(
    reading: OptionalReading,
    links: Annotated[
        str | None,
        typer.Option("--links", "-l", metavar="FILE", help="Count the table from CORPUS and these."),
    ] = None,
    model: Annotated[
        str | None, typer.Option("--model", "-m", metavar="MODEL", help="Take the table from a saved model.")
    ] = None,
    table_format: Annotated[
        str, typer.Option("--format", metavar="tsv|csv|moses|fast-align", help="The format to write.")
    ] = "tsv",
    direction: Annotated[
        str, typer.Option(metavar="forward|reverse", help="Forward is p(target word | source word).")
    ] = "forward",
    top: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only each word's N likeliest.")] = None,
    min_probability: Annotated[
        float, typer.Option(metavar="P", min=0, max=1, help="Leave out entries below P.")
    ] = 0,
    output: Output = STANDARD_STREAM,
) -> None:
    """Print word translation probabilities, from a model or from a corpus and its links."""
    from fstalign.links.formats import linked_pairs
    from fstalign.links.translations import counted_rows, table_lines

    reverse = is_reverse(direction)

    def lines() -> Iterator[str]:
        if model and not (links or reading.corpus):
            from fstalign.storage import read_model
            from fstalign.workbench.translations import model_rows

            rows = model_rows(read_model(model), direction)
        elif links and reading.corpus and not model:
            rows = counted_rows(linked_pairs(links, reading.read()), reverse)
        else:
            raise FstalignError(
                "a lexicon has one origin. Give either -m MODEL, or CORPUS with --links FILE."
            )
        yield from table_lines(rows, table_format, reverse, top, min_probability)

    write_lines(output, [model, links, *reading.files], lines())
