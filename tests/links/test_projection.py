import contextlib

import numpy as np
import pytest
from hypothesis import given, strategies as st

from fstalign import Alignment, Corpus, FstalignError, project
from fstalign.fst import compiled_engine
from fstalign.tasks.labels import LabelFile
from fstalign.tasks.projection import by_links, by_posteriors
from fstalign.training.indexing import index_pair
from tests.saved_models import parameters_of

CORPUS = Corpus([("O Rio", "Rio x y"), ("", ""), ("Ana", "Ann")])
LINKS = [Alignment([(1, 0)]), Alignment(), Alignment([(0, 0)])]


@pytest.mark.parametrize(
    ("labels", "links", "expected"),
    [
        ("B-A I-A", [(0, 2), (1, 0)], "B-A I-A I-A O"),
        ("B-A B-A", [(0, 1), (1, 0)], "B-A B-A"),
        ("I-A I-B O I-B", [(0, 0), (1, 1), (3, 2)], "B-A B-B B-B"),
        ("B-A E-A S-A", [(0, 0), (1, 1), (2, 2)], "B-A I-A B-A"),
        ("B-A I-A", [(0, 0), (0, 4), (1, 5)], "O O O O B-A I-A"),
        ("B-A B-B I-B", [(0, 0), (1, 0), (2, 1)], "B-B I-B"),
        ("DET NOUN", [(0, 2), (1, 0), (1, 1)], "NOUN NOUN DET O"),
    ],
    ids=["bridged", "neighbours", "iob1", "bioes", "stray link", "contest", "plain tags"],
)
def test_projections(labels, links, expected):
    assert project(labels, links, len(expected.split())) == expected.split()


@given(
    st.lists(st.sampled_from(["O", "B-A", "I-A", "B-B", "I-B"]), min_size=6, max_size=6),
    st.sets(st.tuples(st.integers(0, 5), st.integers(0, 7))),
)
def test_spans_are_well_formed_and_start_at_a_link(labels, links):
    found = project(labels, links, 8)
    for j, (before, label) in enumerate(zip(["O", *found], found, strict=False)):
        if label[0] == "I":
            assert before[1:] == label[1:]
        if label[0] == "B":
            assert any(labels[i][1:] == label[1:] for i, linked in links if linked == j)


@pytest.fixture(scope="module")
def carried(tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "labels"

    def carry(text, reverse=False):
        path.write_text(text, encoding="utf-8")
        return "".join(LabelFile(path).projected(by_links(CORPUS, LINKS, reverse, 2)))

    return carry


def test_label_files(carried):
    assert carried("O B-LOC\n\nB-PER\n\n") == "B-LOC O O\n\nB-PER\n"
    assert carried("B-LOC O O\n\nO\n", reverse=True) == "O B-LOC\n\nO\n"
    conll = "O DT O\nRio NNP B-LOC\n\nAna\tNNP\tB-PER\n"
    expected = "Rio\tB-LOC\nx\tO\ny\tO\n\n\nAnn\tB-PER\n\n"
    assert carried(conll) == carried(f"-DOCSTART- -X- O\n\n{conll}") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("O O\nO\n", "line 2: 1 label for 0 words"),
        ("O O\n", "ends before pair 3"),
        ("O O\n\nO\nO\n", "line 4: the corpus ends before"),
        ("O DT O\nRoma NNP O\n", "line 2: expected 'Rio' of pair 1"),
    ],
)
def test_labels_that_do_not_fit(carried, text, message):
    with pytest.raises(FstalignError, match=message):
        carried(text)


@given(st.lists(st.sampled_from(["O", "Rio", "Ana", "B-", "I-A", "-DOCSTART-", "\n", "\n"]), max_size=9))
def test_any_label_file_gives_every_pair_or_a_message(carried, scraps):
    with contextlib.suppress(FstalignError):
        assert carried(" ".join(scraps)).count("\n") in (3, 7)


def test_a_span_leaves_out_an_elided_word():
    (pair,) = by_links(
        Corpus([("house of Alice", "maison d'Alice")]), [Alignment([(0, 0), (2, 1)])], False, 2
    )
    assert pair.spans([(9, 14)])[0][:2] == (9, 14)


def test_a_label_leaves_out_an_elided_token():
    posteriors = np.array([[1, 0, 0], [0, 0, 0], [0, 1, 1]])
    (pair,) = by_posteriors([Corpus([("house of Alice", "maison d' Alice")])], lambda _: [posteriors], False)
    assert pair.labels(["O", "O", "B-PER"]) == ["O", "O", "B-PER"]


def test_tempering_mixes_in_the_posteriors_without_evidence(trained, sample):
    aligner, pair = trained(), sample[0]
    evidence = np.random.default_rng(0).uniform(0, 50, list(map(len, pair)))
    model = parameters_of(aligner)
    (found,) = model.aligning(compiled_engine).tempered_posteriors(index_pair(model, *pair, evidence), 0.25)
    with_it, without = aligner.posteriors(*pair, evidence=evidence), aligner.posteriors(*pair)
    assert found == pytest.approx(0.75 * with_it + 0.25 * without) and with_it != pytest.approx(without)
