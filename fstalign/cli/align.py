from typing import TYPE_CHECKING, Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.model_source import load_or_train
from fstalign.support.files import STANDARD_STREAM, write_atomically

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.inference.decoding import Decoder


def align(
    corpus: arguments.CorpusFile,
    target: arguments.TargetFile = None,
    model: arguments.SavedModel = None,
    output: arguments.LinksOutput = STANDARD_STREAM,
    templates: arguments.Templates = None,
    recipe: arguments.RecipeName = None,
    settings: arguments.Settings = None,
    gold: arguments.TrainingGold = None,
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
    seed: arguments.Seed = 0,
    quiet: arguments.Quiet = False,
) -> None:
    """Print a line of 0-based source-target links for each pair. Without -m, train on the corpus first."""
    from fstalign import pipeline

    runtime = pipeline.Runtime.create(engine, threads, not quiet)
    with write_atomically(output, [corpus, target, model, recipe, known, gold]) as stream:
        trained, parts, decoder = load_or_train(
            corpus,
            target,
            model=model,
            templates=templates,
            recipe=recipe,
            settings=settings,
            gold=gold,
            direction=direction,
            seed=seed,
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
