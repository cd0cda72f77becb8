"""How often a recipe puts tags and labels in the right place."""

import sys

from common import ROOT, argument_parser, print_header, print_row

sys.path.append(str(ROOT))
from tests.projection_scores import LABEL_SETS, TAG_SETS, judged_tags, label_scores, percent_right

DOUBTFUL = 0.5


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("recipe", nargs="?", default="default", help="a recipe's name or file")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    print_header("Set", "Pairs of tags", "Right", "Doubtful", "Right among the rest", "Empty tags right")
    for name in TAG_SETS:
        pairs, empty = judged_tags(options.data, name, options.recipe, options.threads)
        sure = [own for own in pairs if own[1] >= DOUBTFUL]
        figures = percent_right(pairs), 100 - 100 * len(sure) / len(pairs), percent_right(sure)
        print_row(
            name,
            f"{len(pairs):,}",
            *(f"{own:.1f}" for own in figures),
            f"{percent_right(empty):.1f}" if empty else "",
        )
    print_header("Set", "F1 from posteriors", "F1 from links")
    for name in LABEL_SETS:
        print_row(
            name, *(f"{own:.1f}" for own in label_scores(options.data, name, options.recipe, options.threads))
        )


if __name__ == "__main__":
    main()
