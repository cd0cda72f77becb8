import random

import pytest

from fstalign import Alignment, Gold
from fstalign.tasks.evaluation import likely_mistake

_generator = random.Random(3)
LINKS = [Alignment((i, _generator.randrange(1, 12)) for i in range(1, 9)) for _ in range(30)]
GOLD = [Gold(links, []) for links in LINKS]


@pytest.mark.parametrize(
    ("change", "look"),
    [
        (lambda i, j: (j, i), "transposed:"),
        (lambda i, j: (i + 1, j + 1), "shifted by +1:"),
        (lambda i, j: (i - 1, j - 1), "shifted by -1:"),
        (lambda i, j: (i, j + 1), "shifted by +1 on the target side"),
        (lambda i, j: (j + 1, i + 1), "transposed and shifted by +1"),
    ],
)
def test_mistakes_are_named(change, look):
    assert look in likely_mistake([Alignment(change(*link) for link in links) for links in LINKS], GOLD)


def test_a_line_too_many_or_too_few():
    assert "one line late" in likely_mistake([Alignment(), *LINKS], GOLD)
    assert "one line early" in likely_mistake([*LINKS[1:], Alignment()], GOLD)


def test_good_links_and_merely_bad_ones_draw_nothing():
    assert likely_mistake(LINKS, GOLD) is None
    assert likely_mistake(LINKS[::-1], GOLD) is None
