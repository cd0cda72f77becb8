"""The commands that look inside one pair: explain and draw."""

import json
import logging
import os
from dataclasses import asdict
from typing import Annotated

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.formats.streams import STANDARD_STREAM, display_name
from fstalign.formats.writing import check_destination, write_atomically
from fstalign.support.errors import FstalignError, counted, located

_FST_SUFFIXES = (".fst", ".att")
_Known = Annotated[
    str | None,
    typer.Option(metavar="LINKS|FILE", help="Such as '0-0 1!2': i-j forces a link, i!j forbids it."),
]


def explain(
    pair: arguments.OnePair,
    word: Annotated[str, typer.Argument(metavar="WORD", help="A target word, or its position from 0.")],
    model: arguments.ModelFile,
    templates: arguments.Templates = None,
    direction: arguments.OneDirection = None,
    constraints: arguments.Constraints = None,
    known: _Known = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="Show at most this many choices.")] = 5,
    as_json: arguments.AsJson = False,
) -> None:
    """Say which rule decided one word's links, and split each candidate into its factors."""
    from fstalign.formats.corpora.plain import split_pair

    aligner = fstalign.load(model, templates=templates or ())
    source, target = aligner.tokens(*split_pair(pair))
    # Digits are a position, unless the sentence is too short for that, as with a year.
    is_position = word.isdecimal() and int(word) < len(source if direction == "reverse" else target)
    explanation = aligner.explain(
        source,
        target,
        int(word) if is_position else word,
        direction=direction,
        constraints=arguments.parsed_constraints(constraints),
        known=None if known is None else _known_links(known, fstalign.Pair(tuple(source), tuple(target))),
    )
    print(json.dumps(asdict(explanation), indent=2) if as_json else explanation.table(top))


def draw(
    pair: arguments.OnePair,
    model: arguments.ModelFile,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A picture (.svg, .png, .pdf, .dot) or the FST (.fst, .att).",
        ),
    ],
    templates: arguments.Templates = None,
    direction: arguments.OneDirection = None,
    constraints: arguments.Constraints = None,
    known: _Known = None,
    beam: arguments.Beam = None,
    topology: Annotated[
        str | None, typer.Option(metavar="FILE.py", help="The lattice's shape; see 'fstalign grammars'.")
    ] = None,
    min_posterior: Annotated[
        float | None,
        typer.Option(metavar="P", help="Leave out less likely links; 0 shows every arc.  [default: 0.02]"),
    ] = None,
    grid: Annotated[bool, typer.Option("--grid", help="Draw the link grid instead of the lattice.")] = False,
    gold: Annotated[
        str | None,
        typer.Option(metavar="LINKS|FILE", help="For --grid, such as '0-0 1?1': i-j is sure, i?j possible."),
    ] = None,
    quiet: arguments.Quiet = False,
) -> None:
    """Draw one pair's lattice or link grid, or write its FST."""
    from fstalign.decoding.constrained import known_constraint
    from fstalign.formats.corpora.plain import split_pair
    from fstalign.viewer.drawings.lattice import LATTICE_SUFFIXES
    from fstalign.viewer.drawings.picture import IMAGE_SUFFIXES, checked_suffix

    suffix = checked_suffix(output, IMAGE_SUFFIXES if grid else (*LATTICE_SUFFIXES, *_FST_SUFFIXES))
    if gold is not None and not grid:
        raise FstalignError("gold links are drawn on the grid only. Add --grid.")
    if min_posterior is not None and (grid or suffix in _FST_SUFFIXES):
        raise FstalignError("--min-posterior prunes only a lattice's picture. Drop it, or use --beam.")
    inputs = [name for name in (model, known, gold, topology) if name and os.path.exists(name)]  # noqa: PTH110
    aligner = fstalign.load(model, templates=templates or ())
    source, target = aligner.tokens(*split_pair(pair))
    words = fstalign.Pair(tuple(source), tuple(target))
    restrictions = arguments.parsed_constraints(constraints)
    if known is not None:
        restrictions += known_constraint(_known_links(known, words))
    reference = None
    if gold is not None:
        links = _marked_links("--gold", gold, "-?", words)
        reference = fstalign.Gold(links["-"], links["?"])

    def lattice() -> "fstalign.Lattice":
        whole = aligner.lattice(source, target, direction=direction, beam=beam, topology=topology)
        return whole.intersect(*restrictions) if restrictions else whole

    if suffix in _FST_SUFFIXES:
        check_destination(output, inputs)
        lattice().write(output)
        return
    with write_atomically(output, inputs) as stream:
        if not grid:
            picture = (
                lattice().draw() if min_posterior is None else lattice().draw(min_posterior=min_posterior)
            )
        elif restrictions or beam is not None or topology is not None:
            picture = lattice().draw_grid(gold=reference)
        else:
            picture = aligner.draw_grid(source, target, direction=direction, gold=reference)
        stream.write(picture.render(suffix))
    if not grid:
        logging.getLogger("fstalign").info("%s", picture.caption)


def _known_links(value: str, pair: "fstalign.Pair") -> "fstalign.KnownLinks":
    links = _marked_links("--known", value, "-!?", pair)
    return fstalign.KnownLinks(links["-"], links["!"])


def _marked_links(
    option: str, value: str, marks: str, pair: "fstalign.Pair"
) -> dict[str, "fstalign.Alignment"]:
    """One pair's links by their mark, from the option's value or from the file that the value names."""
    from fstalign.formats.links.files import marked_lines
    from fstalign.formats.links.inline import marked_links

    cure = f"Write 0-based links such as '0{marks[0]}0 1{marks[1]}2', or name a file with one such line."
    if value == STANDARD_STREAM or os.path.exists(value):  # noqa: PTH110 (never raises on a long name)
        lines = list(marked_lines(value, marks, cure))
        if len(lines) != 1:
            raise FstalignError(
                f"{option}: {display_name(value)} has {counted(len(lines), 'line')}. Give only this pair's, "
                f'as in {option} "$(sed -n 5p FILE)" for the fifth.'
            )
        links = lines[0]
    else:
        try:
            links = marked_links(value, marks, cure)
        except FstalignError:
            raise FstalignError(f"{option}: {value[:60]!r} is neither a link nor a file. {cure}") from None
    for mark, marked in links.items():
        for source, target in marked:
            with located(f"{option} {source}{mark}{target}"):
                pair.orient(source, target)
    return {mark: fstalign.Alignment(marked) for mark, marked in links.items()}
