"""How often each recipe puts tags, placeholders and labels in the right place."""

import itertools
import sys

from common import ROOT, argument_parser, print_header, print_row

sys.path.append(str(ROOT))
from tests import projection_scores as scores

SETS = [*scores.TAG_SETS, *scores.PLACEHOLDER_SETS, *scores.CATALOGUES, *scores.LABEL_SETS]
DOUBTS = ["Doubtful", "Mistakes that are doubtful"]


def doubts(judged: list[tuple[bool, float]]) -> list[str]:
    return [f"{scores.percent_doubtful(own):.1f}" if own else "" for own in (judged, scores.mistakes(judged))]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--recipes", nargs="+", default=["default"])
    parser.add_argument("--sets", nargs="+", default=SETS, choices=SETS)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    runs = list(itertools.product(options.sets, options.recipes))

    print_header("Set", "Recipe", "Pairs of tags", "Right", *DOUBTS, "Empty tags right")
    for name, recipe in (run for run in runs if run[0] in scores.TAG_SETS):
        pairs, empty = scores.judged_tags(options.data, name, recipe, options.threads)
        right = [f"{scores.percent_right(own):.1f}" if own else "" for own in (pairs, empty)]
        print_row(name, f"`{recipe}`", f"{len(pairs):,}", right[0], *doubts(pairs), right[1])

    print_header("Set", "Recipe", "Target", "Messages", "Right place", "Right with spaces", *DOUBTS)
    for (name, recipe), has_gaps in itertools.product(runs, (False, True)):
        if name in scores.PLACEHOLDER_SETS:
            messages = scores.placeholder_set(options.data, name)
        elif name not in scores.CATALOGUES or not (
            messages := scores.catalogue_set(name, scores.CATALOGUES[name])
        ):
            continue
        outputs, codes = scores.judged_placeholders(messages, has_gaps, recipe, options.threads)
        right = [f"{scores.percent_spelled_alike(outputs, spaces):.1f}" for spaces in (False, True)]
        print_row(
            name, f"`{recipe}`", "gaps" if has_gaps else "closed", f"{len(outputs):,}", *right, *doubts(codes)
        )

    print_header("Set", "Recipe", "F1", "F1 with `--links`")
    for name, recipe in (run for run in runs if run[0] in scores.LABEL_SETS):
        found = scores.label_scores(options.data, name, recipe, options.threads)
        print_row(name, f"`{recipe}`", *(f"{own:.1f}" for own in found))


if __name__ == "__main__":
    main()
