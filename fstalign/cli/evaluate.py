import contextlib
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Any

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.link_arguments import FORMATS, First, ReadingByOption, require_one_stream
from fstalign.files.streams import display_name
from fstalign.support.errors import FstalignError


@with_groups
def evaluate(
    links: Annotated[str, typer.Argument(metavar="LINKS", help="Links in any format; - is standard input.")],
    reading: ReadingByOption,
    gold: Annotated[
        str | None, typer.Argument(metavar="[GOLD]", help="A file from review, or gold for the first pairs.")
    ] = None,
    links_format: Annotated[
        arguments.Choice | None,
        typer.Option(metavar=FORMATS, help="Name talp for links that count from 1.  [default: detect]"),
    ] = None,
    gold_format: Annotated[
        arguments.Choice | None, typer.Option(metavar="FORMAT", help="The same for GOLD.")
    ] = None,
    first: First = None,
    alpha: Annotated[float, typer.Option(metavar="A", help="Weight of precision in F, from 0 to 1.")] = 0.5,
    as_json: arguments.AsJson = False,
) -> None:
    """Score links against gold links: AER, precision, recall and F.

    With --corpus, also give the mean fertility of words seen once. --first applies to GOLD.
    """
    from fstalign.links.formats import sure_records
    from fstalign.links.suspicion import likely_mistake

    corpus = reading.corpus
    require_one_stream([links, gold, *reading.files])
    if gold is None and corpus is None:
        raise FstalignError("there is nothing to score against. Give a GOLD file, or --corpus.")
    records, figures, lines = list(sure_records(links, links_format)), dict[str, Any](), []
    found = [record.links for record in records]
    pairs = None if corpus is None else reading.read()
    if gold is not None:
        references = fstalign.read_gold(gold, format=gold_format, first=first, pairs=pairs or found)
        with _naming(links, gold):
            scored = found
            if references and all(each.pair for each in references):
                from fstalign.training.gold_places import beside_links

                scored, references = beside_links(records, references, pairs)
            scores = fstalign.evaluate(scored, references, alpha=alpha)
        if mistake := likely_mistake(scored, references):
            logging.getLogger("fstalign").warning("%s", mistake)
        figures |= {**asdict(scores), "alpha": alpha}
        rows = {
            "AER": scores.aer,
            "precision": scores.precision,
            "recall": scores.recall,
            f"F({alpha:g})": scores.f,
        }
        lines += [f"{name:<10}{value:8.2%}" for name, value in rows.items()]
        which = "the first " * (scored[: scores.pairs] == found[: scores.pairs])
        lines.append(f"{scores.links:,} links in {which}{scores.pairs:,} of {len(found):,} pairs")
    if corpus is not None and pairs is not None:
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
