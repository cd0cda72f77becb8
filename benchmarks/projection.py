"""How often each recipe puts tags and labels in the right place."""

import sys

from common import ROOT, argument_parser, print_header, print_row

sys.path.append(str(ROOT))
from tests.projection_scores import DOUBTFUL, LABEL_SETS, TAG_SETS, judged_tags, label_scores, percent_right


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--recipes", nargs="+", default=["default"])
    parser.add_argument("--sets", nargs="+", default=TAG_SETS + LABEL_SETS, choices=TAG_SETS + LABEL_SETS)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    runs = [(name, recipe) for name in options.sets for recipe in options.recipes]
    print_header(
        "Set",
        "Recipe",
        "Pairs of tags",
        "Right",
        "Doubtful",
        "Right if doubtful",
        "Right if not",
        "Empty tags right",
    )
    for name, recipe in (run for run in runs if run[0] in TAG_SETS):
        pairs, empty = judged_tags(options.data, name, recipe, options.threads)
        doubtful, sure = ([own for own in pairs if (own[1] < DOUBTFUL) == side] for side in (True, False))
        right = [f"{percent_right(own):.1f}" if own else "" for own in (pairs, doubtful, sure, empty)]
        share = f"{100 * len(doubtful) / len(pairs):.1f}"
        print_row(name, f"`{recipe}`", f"{len(pairs):,}", right[0], share, *right[1:])
    print_header("Set", "Recipe", "F1", "F1 with `--links`")
    for name, recipe in (run for run in runs if run[0] in LABEL_SETS):
        scores = label_scores(options.data, name, recipe, options.threads)
        print_row(name, f"`{recipe}`", *(f"{own:.1f}" for own in scores))


if __name__ == "__main__":
    main()
