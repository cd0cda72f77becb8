import json
from dataclasses import asdict
from typing import Annotated

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.support.errors import FstalignError
from fstalign.support.files import display_name


def evaluate(
    links: Annotated[
        str, typer.Argument(metavar="LINKS", help="A line of links a pair; - is standard input.")
    ],
    gold: Annotated[
        str, typer.Argument(metavar="GOLD", help="Gold for the first pairs: i-j sure, i?j possible.")
    ],
    alpha: Annotated[float, typer.Option(metavar="A", help="Weight of precision in F, from 0 to 1.")] = 0.5,
    as_json: arguments.AsJson = False,
) -> None:
    """Score links against gold links: AER, precision, recall and F."""
    found, references = fstalign.read_links(links), fstalign.read_gold(gold)
    try:
        scores = fstalign.evaluate(found, references, alpha=alpha)
    except FstalignError as error:
        raise FstalignError(f"{display_name(links)} against {display_name(gold)}: {error}") from None
    if as_json:
        print(json.dumps({**asdict(scores), "alpha": alpha}))
        return
    rows = {
        "AER": scores.aer,
        "precision": scores.precision,
        "recall": scores.recall,
        f"F({alpha:g})": scores.f,
    }
    for name, value in rows.items():
        print(f"{name:<10}{value:8.2%}")
    print(f"{scores.links:,} links in the first {scores.pairs:,} of {len(found):,} pairs")
