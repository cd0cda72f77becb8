from typing import TYPE_CHECKING, Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.model_source import load_or_train
from fstalign.cli.reading import Reading
from fstalign.cli.training import Training
from fstalign.support.files import STANDARD_STREAM, write_atomically

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.inference.decoding import Decoder


@with_groups
def align(
    reading: Reading,
    training: Training,
    model: arguments.SavedModel = None,
    output: arguments.LinksOutput = STANDARD_STREAM,
    templates: arguments.Templates = None,
    direction: arguments.Direction = None,
    constraints: arguments.Constraints = None,
    known: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A line for each of the first pairs: i-j forces a link, i!j forbids it."
        ),
    ] = None,
    beam: arguments.Beam = None,
    engine: arguments.EngineName = "compiled",
    threads: arguments.Threads = None,
    quiet: arguments.Quiet = False,
) -> None:
    """Print a line of 0-based source-target links for each pair. Without -m, train on the corpus first."""
    from fstalign import pipeline

    runtime = pipeline.Runtime.create(engine, threads, not quiet)
    with write_atomically(output, [*reading.files, *training.files, model, known]) as stream:
        trained, parts, decoder = load_or_train(
            reading,
            training,
            model=model,
            templates=templates,
            direction=direction,
            runtime=runtime,
            prepare=lambda pairs: _decoder(pairs, constraints, known, beam),
        )
        for part in parts:
            stream.write(pipeline.align_part(trained, part, direction, runtime.engine, decoder).pharaoh())


def _decoder(
    corpus: "Corpus", constraints: list[str] | None, known: str | None, beam: float | None
) -> "Decoder":
    from fstalign.inference.decoding import decode

    if not constraints and not known:
        return decode
    from fstalign.links.known import read_known
    from fstalign.workbench.constrained import ConstrainedDecoder

    for_all = arguments.parsed_constraints(constraints)
    return ConstrainedDecoder(corpus, for_all, read_known(known) if known else (), known or "", beam)
