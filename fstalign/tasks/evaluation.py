"""Noticing links that score badly only because the two files count differently."""

from collections.abc import Sequence

from fstalign.decoding.error_rates import evaluate
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.formats.links.records import shifted, transposed

_PAIRS_TRIED = 300
_FEWEST_LINKS = 20
_CLEAR_GAIN = 0.1  # in AER. Chance gives a few points when the links are near noise.
_SIDES = {(1, 1): "", (1, 0): " on the source side", (0, 1): " on the target side"}


def likely_mistake(found: Sequence[Alignment], gold: Sequence[Gold]) -> str | None:
    """A message, if a shift or a swap of the links would score far better."""
    gold = gold[:_PAIRS_TRIED]
    links = list(found[: len(gold)])
    if sum(map(len, links)) < _FEWEST_LINKS:
        return None
    swapped = list(map(transposed, links))
    swap = "Swap one file's sides: fstalign convert --transpose"
    lines = "Look for a missing or extra line at the top of either file."
    repairs = {
        ("transposed", swap): swapped,
        ("one line late", lines): [*found[1 : len(gold) + 1], Alignment()],
        ("one line early", lines): [Alignment(), *links],
    }
    for step, option in ((-1, "--links-format"), (1, "--gold-format")):
        base = f"If the {'links count' if step < 0 else 'gold counts'} from 1, give {option} talp."
        for (source, target), side in _SIDES.items():
            cure = (
                "Look for an extra token, such as NULL or a tag, that starts each sentence." if side else base
            )
            repairs[f"shifted by {-step:+}{side}", cure] = [
                shifted(each, step * source, step * target) for each in links
            ]
        repairs[f"transposed and shifted by {-step:+}", f"{base} {swap}"] = [
            shifted(each, step, step) for each in swapped
        ]
    scores = {key: evaluate(repaired, gold).aer for key, repaired in repairs.items()}
    (look, cure), best = min(scores.items(), key=lambda item: item[1])
    if (now := evaluate(links, gold).aer) - best < _CLEAR_GAIN:
        return None
    return (
        f"the links look {look}: undoing that takes the AER of the first {len(gold):,} pairs "
        f"from {now:.1%} to {best:.1%}. {cure}"
    )
