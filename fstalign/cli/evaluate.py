import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Any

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
        str | None, typer.Argument(metavar="[GOLD]", help="Gold for the first pairs: i-j sure, i?j possible.")
    ] = None,
    corpus: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The aligned corpus, for the mean fertility of words seen once."),
    ] = None,
    alpha: Annotated[float, typer.Option(metavar="A", help="Weight of precision in F, from 0 to 1.")] = 0.5,
    as_json: arguments.AsJson = False,
) -> None:
    """Score links against gold links: AER, precision, recall and F."""
    if gold is None and corpus is None:
        raise FstalignError("there is nothing to score against. Give a GOLD file, or --corpus.")
    found, figures, lines = fstalign.read_links(links), dict[str, Any](), []
    if gold is not None:
        references = fstalign.read_gold(gold)
        with _naming(links, gold):
            scores = fstalign.evaluate(found, references, alpha=alpha)
        figures |= {**asdict(scores), "alpha": alpha}
        rows = {
            "AER": scores.aer,
            "precision": scores.precision,
            "recall": scores.recall,
            f"F({alpha:g})": scores.f,
        }
        lines += [f"{name:<10}{value:8.2%}" for name, value in rows.items()]
        lines.append(f"{scores.links:,} links in the first {scores.pairs:,} of {len(found):,} pairs")
    if corpus is not None:
        pairs = fstalign.read_corpus(corpus)
        with _naming(links, corpus):
            fertility = figures["singleton_fertility"] = fstalign.singleton_fertility(pairs, found)
        lines.append(
            "no source word occurs once" if fertility is None else f"singleton fertility {fertility:.2f}"
        )
    print(json.dumps(figures) if as_json else "\n".join(lines))


@contextlib.contextmanager
def _naming(links: str, other: str) -> Iterator[None]:
    try:
        yield
    except FstalignError as error:
        raise FstalignError(f"{display_name(links)} against {display_name(other)}: {error}") from None
