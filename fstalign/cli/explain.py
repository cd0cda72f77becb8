import json
from dataclasses import asdict
from typing import Annotated

import typer

import fstalign
from fstalign.cli import arguments


def explain(
    pair: arguments.OnePair,
    word: Annotated[str, typer.Argument(metavar="WORD", help="A target word, or its position from 0.")],
    model: arguments.ModelFile,
    templates: arguments.Templates = None,
    direction: arguments.OneDirection = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="Show at most this many choices.")] = 5,
    as_json: arguments.AsJson = False,
) -> None:
    """Show one word's competing links, each split into the factors that made it."""
    from fstalign.corpus.formats.joined import split_pair

    aligner = fstalign.load(model, templates=templates or ())
    source, target = aligner.tokens(*split_pair(pair))
    # Digits are a position, unless the sentence is too short for that, as with a year.
    is_position = word.isdecimal() and int(word) < len(source if direction == "reverse" else target)
    explanation = aligner.explain(source, target, int(word) if is_position else word, direction=direction)
    print(json.dumps(asdict(explanation), indent=2) if as_json else explanation.table(top))
