import itertools

import pytest
from hypothesis import given, settings, strategies as st

from fstalign import FstalignError, symmetrize
from fstalign.decoding.merging import symmetrize_files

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


def refined_witness(forward, reverse):
    def neighbours(i, j, among):
        return bool(among & {(i - 1, j), (i + 1, j)}), bool(among & {(i, j - 1), (i, j + 1)})

    taken, size = forward & reverse, None
    while size != len(taken):
        size = len(taken)
        for i, j in sorted((forward | reverse) - taken):
            after = taken | {(i, j)}
            is_free = all(i != source and j != target for source, target in taken)
            has_corner = any(all(neighbours(*link, after)) for link in after)
            if is_free or (any(neighbours(i, j, taken)) and not has_corner):
                taken = after
    return taken


@settings(max_examples=400)
@given(links, links, links)
def test_refined_follows_the_rule(shared, forward, reverse):
    forward, reverse = forward | shared, reverse | shared
    assert symmetrize(forward, reverse, "refined") == refined_witness(forward, reverse)


def test_refined_lengthens_lines_and_makes_no_corner():
    merged = symmetrize({(0, 0), (0, 1), (3, 3)}, {(0, 0), (1, 0), (1, 1)}, "refined")
    assert merged == {(0, 0), (0, 1), (3, 3)}


def test_a_recipe_decodes_with_refined(trained, sample):
    aligner = trained("ibm1", symmetrize="refined")
    forward, reverse = (aligner.align_corpus(sample, direction=name) for name in ("forward", "reverse"))
    expected = [refined_witness(set(ahead), set(back)) for ahead, back in zip(forward, reverse, strict=True)]
    assert aligner.align_corpus(sample) == expected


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
