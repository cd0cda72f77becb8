import itertools

from hypothesis import given, settings, strategies as st

from fstalign import Alignment, phrase_pairs
from fstalign.formats.links.records import AlignedPair
from fstalign.tasks.phrases import phrase_lines


def brute_force(links, lengths, longest, tight):
    spans = ([range(*ends) for ends in itertools.combinations(range(n + 1), 2)] for n in lengths)
    for left, right in itertools.product(*spans):
        touching = [(i, j) for i, j in links if i in left or j in right]
        edges = all(
            span[end] in {link[side] for link in links}
            for side, span in enumerate((left, right))
            for end in (0, -1)
        )
        consistent = touching and all(i in left and j in right for i, j in touching)
        if consistent and max(len(left), len(right)) <= longest and (edges or not tight):
            yield slice(left.start, left.stop), slice(right.start, right.stop)


@settings(max_examples=120)
@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 6)), max_size=7), st.integers(1, 7), st.booleans())
def test_against_brute_force(links, longest, tight):
    assert phrase_pairs(links, 6, 7, max_length=longest, tight=tight) == list(
        brute_force(links, (6, 7), longest, tight)
    )


def test_the_table_and_the_extract_file():
    pairs = [
        AlignedPair(["a", "b"], ["y", "x"], Alignment([(0, 1), (1, 0)])),
        AlignedPair(["a"], ["y"], Alignment([(0, 0)])),
    ]
    assert list(phrase_lines(pairs, "tsv", 7, False))[1:] == [
        "a\tx\t1\t0.5\t1\n",
        "a\ty\t1\t0.5\t0.5\n",
        "a b\ty x\t1\t1\t1\n",
        "b\ty\t1\t1\t0.5\n",
    ]
    assert "".join(phrase_lines(pairs[:1], "moses", 7, False)) == (
        "a ||| x ||| 0-0\na b ||| y x ||| 0-1 1-0\nb ||| y ||| 0-0\n"
    )
