from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.model_source import load_or_train
from fstalign.cli.reading import Reading
from fstalign.cli.running import Running
from fstalign.cli.training import Training
from fstalign.support.errors import unknown_name
from fstalign.support.files import STANDARD_STREAM, write_atomically

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.inference.decoding import Decoder
    from fstalign.training.trained import Trained


@with_groups
def align(
    reading: Reading,
    training: Training,
    running: Running,
    model: arguments.SavedModel = None,
    output: arguments.LinksOutput = STANDARD_STREAM,
    form: Annotated[
        str,
        typer.Option(
            "--format", metavar="pharaoh|jsonl|giza|naacl", help="jsonl and naacl give probabilities."
        ),
    ] = "pharaoh",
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
) -> None:
    """Print a line of 0-based source-target links for each pair. Without -m, train on the corpus first."""
    from fstalign import pipeline, scoring
    from fstalign.links.writers import WRITERS

    if form not in WRITERS:
        raise unknown_name("format", form, WRITERS)
    streams = model is not None and known is None  # known links are checked against the whole corpus
    runtime = running.runtime()
    runtime.check(constraints=constraints or known)

    def prepare(corpus: "Corpus") -> tuple["Corpus", "Decoder"]:
        return corpus, _decoder(corpus, constraints, known, beam)

    def jobs() -> Iterator[tuple["Trained", Iterator[pipeline.Part], tuple["Corpus", "Decoder"]]]:
        if model is None or not streams:
            yield load_or_train(
                reading,
                training,
                model=model,
                templates=templates,
                direction=direction,
                runtime=runtime,
                output=output,
                prepare=prepare,
            )
            return
        saved = training.saved(model, templates)
        for chunk in reading.chunks(running.threads):
            yield saved, pipeline.parts_of(chunk, saved, runtime.workers), prepare(chunk)

    with write_atomically(output, [*reading.files, *training.files, model, known]) as stream:
        if runtime.cluster and model is not None:
            saved = training.saved(model, templates)
            stream.writelines(
                scoring.written_by_cluster(form, saved, reading.chunks(running.threads), direction, runtime)
            )
            return
        for trained, parts, (corpus, decoder) in jobs():
            for part in parts:
                stream.writelines(
                    scoring.written(form, trained, corpus, part, direction, runtime.engine, decoder)
                )
            stream.flush()
    if model is None and (checkpointing := training.checkpointing(output)):
        checkpointing.remove()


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
