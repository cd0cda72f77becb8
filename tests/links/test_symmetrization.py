import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fstalign import FstalignError, symmetrize
from fstalign.links.symmetrization import symmetrize_files

METHODS = ["intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and"]
links = st.sets(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=8)


def witness(forward, reverse, method):
    """atools' rule, in plain sets."""
    taken = forward & reverse
    if method in ("intersect", "union"):
        return taken if method == "intersect" else forward | reverse

    def unaligned(i, j):
        return i not in {source for source, _ in taken}, j not in {target for _, target in taken}

    size = None
    while size != len(taken):
        size = len(taken)
        for i, j in sorted((forward | reverse) - taken):
            if any(unaligned(i, j)) and taken & set(itertools.product((i - 1, i, i + 1), (j - 1, j, j + 1))):
                taken.add((i, j))
    if method != "grow-diag":
        enough = all if method.endswith("-and") else any
        for link in sorted(forward) + sorted(reverse):
            if enough(unaligned(*link)):
                taken.add(link)
    return taken


@settings(max_examples=200)
@given(links, links, links)
def test_every_method_follows_the_rule(shared, forward, reverse):
    forward, reverse = forward | shared, reverse | shared
    for method in METHODS:
        assert symmetrize(forward, reverse, method) == witness(forward, reverse, method), method


@pytest.mark.parametrize("method", METHODS)
def test_the_output_is_that_of_atools(data, method):
    folder = data / "formats"
    merged = symmetrize_files(folder / "forward.links", folder / "reverse.links", method)
    assert merged.pharaoh() == (folder / f"atools.{method}.links").read_bytes()


def test_blank_lines_repeats_and_large_numbers_survive(tmp_path):
    (tmp_path / "links").write_text("\n100-9 10-99 100-9\n\n999999999-999999999\n\n")
    merged = symmetrize_files(tmp_path / "links", tmp_path / "links", "grow-diag")
    assert merged.pharaoh() == b"\n10-99 100-9\n\n999999999-999999999\n\n"


def test_an_unknown_method_lists_the_others():
    with pytest.raises(FstalignError, match=f"Did you mean 'intersect'.*{', '.join(METHODS)}"):
        symmetrize([], [], "intersection")
