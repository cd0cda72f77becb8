"""The commands that work on files of links: eval, symmetrize and convert."""

import json
import logging
from dataclasses import asdict
from typing import Annotated, Any, get_args

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.cli.arguments import Output, open_output, require_one_stream, with_groups
from fstalign.cli.reading import CorpusOptionFlags
from fstalign.formats.streams import STANDARD_STREAM, display_name
from fstalign.formats.writing import write_atomically
from fstalign.support.errors import FstalignError, located
from fstalign.support.types import LinkFormat

_FORMATS = "|".join(get_args(LinkFormat))
_First = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=0,
        help="The number of the corpus's first pair in naacl or giza.  [default: the lowest]",
    ),
]


@with_groups
def evaluate(
    links: Annotated[str, typer.Argument(metavar="LINKS", help="Links in any format; - is standard input.")],
    reading: CorpusOptionFlags,
    gold: Annotated[
        str | None, typer.Argument(metavar="[GOLD]", help="A file from review, or gold for the first pairs.")
    ] = None,
    links_format: Annotated[
        arguments.Choice | None,
        typer.Option(metavar=_FORMATS, help="Name talp for links that count from 1.  [default: detect]"),
    ] = None,
    gold_format: Annotated[
        arguments.Choice | None, typer.Option(metavar="FORMAT", help="The same for GOLD.")
    ] = None,
    first: _First = None,
    alpha: Annotated[float, typer.Option(metavar="A", help="Weight of precision in F, from 0 to 1.")] = 0.5,
    as_json: arguments.AsJson = False,
) -> None:
    """Score links against gold links: AER, precision, recall and F.

    With --corpus, also give the mean fertility of words seen once. --first applies to GOLD.
    """
    from fstalign.formats.links.files import sure_records
    from fstalign.tasks.evaluation import likely_mistake

    corpus = reading.corpus
    require_one_stream([links, gold, *reading.files])
    if gold is None and corpus is None:
        raise FstalignError("there is nothing to score against. Give a GOLD file, or --corpus.")
    records, figures, lines = list(sure_records(links, links_format)), dict[str, Any](), []
    found = [record.links for record in records]
    pairs = None if corpus is None else reading.read()
    if gold is not None:
        references = fstalign.read_gold(gold, format=gold_format, first=first, pairs=pairs or found)
        with located(f"{display_name(links)} against {display_name(gold)}"):
            scored = found
            if references and all(each.pair for each in references):
                from fstalign.training.gold import beside_links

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
        with located(f"{display_name(links)} against {display_name(corpus)}"):
            fertility = figures["singleton_fertility"] = fstalign.singleton_fertility(pairs, found)
        lines.append(
            "no source word occurs once" if fertility is None else f"singleton fertility {fertility:.2f}"
        )
    print(json.dumps(figures) if as_json else "\n".join(lines))


def symmetrize(
    forward: Annotated[str, typer.Argument(metavar="FORWARD", help="Links of the forward direction.")],
    reverse: Annotated[
        str, typer.Argument(metavar="REVERSE", help="Links of the reverse one, also source-target.")
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="intersect, union, grow-diag, grow-diag-final, grow-diag-final-and or refined.",
        ),
    ] = "grow-diag-final-and",
    output: arguments.LinksOutput = STANDARD_STREAM,
) -> None:
    """Merge the links of two directions, from this or any other aligner."""
    from fstalign.decoding.merging import symmetrize_files

    with write_atomically(output, [forward, reverse]) as stream:
        stream.write(symmetrize_files(forward, reverse, method).pharaoh())


@with_groups
def convert(
    links: Annotated[str, typer.Argument(metavar="LINKS", help="Links or gold; - is standard input.")],
    reading: CorpusOptionFlags,
    to: Annotated[str, typer.Option(metavar=_FORMATS, help="The format to write.")] = "pharaoh",
    links_format: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="FORMAT", help="Name talp for links that count from 1.  [default: detect]"
        ),
    ] = None,
    first: _First = None,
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
    from fstalign.formats.links.files import converted, read_records

    with open_output(output, [links, *reading.files]) as stream:
        pairs = reading.read() if reading.corpus else None
        lines = converted(links, read_records(links, links_format, first, pairs), to, keep, transpose, pairs)
        stream.writelines(map(str.encode, lines))
