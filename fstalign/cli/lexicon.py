from typing import Annotated

import typer

from fstalign.cli.arguments import Choice, Output
from fstalign.cli.groups import with_groups
from fstalign.cli.link_arguments import OptionalReading, open_output
from fstalign.files.streams import STANDARD_STREAM
from fstalign.support.errors import FstalignError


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
        Choice, typer.Option("--format", metavar="tsv|csv|moses|fast-align", help="The format to write.")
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
    from fstalign.tasks.lexicons import counted_lexicon

    with open_output(output, [model, links, *reading.files]) as stream:
        if model and not (links or reading.corpus):
            # `load` would also load the model's encoder, which its table does not need.
            from fstalign.tasks.model_lexicon import model_lexicon
            from fstalign.trained.storage import read_model

            table = model_lexicon(read_model(model), direction, top, min_probability)
        elif links and reading.corpus and not model:
            table = counted_lexicon(linked_pairs(links, reading.read()), direction, top, min_probability)
        else:
            raise FstalignError(
                "a lexicon has one origin. Give either -m MODEL, or CORPUS with --links FILE."
            )
        table.write(stream, format=table_format)
