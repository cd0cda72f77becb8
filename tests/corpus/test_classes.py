import itertools
import math
from collections import Counter

import pytest
from hypothesis import given, strategies as st

import fstalign
from fstalign import FstalignError
from fstalign.data.classes import learn_classes, read_classes
from fstalign.data.corpus import sides_of
from fstalign.data.normalising import TextOptions
from tests.saved_models import parameters_of


def likelihood(sentences, classes):
    """Of the text under a class bigram model, straight from its probabilities."""
    stream = [None, *(word for sentence in sentences for word in [*sentence, None])]
    bigrams = [(classes.get(a), classes.get(b)) for a, b in itertools.pairwise(stream)]
    pairs, sizes, words = Counter(bigrams), Counter(a for a, _ in bigrams), Counter(stream[1:])
    return sum(
        math.log(pairs[a, b] / sizes[a] * words[word] / sizes[b])
        for (a, b), word in zip(bigrams, stream[1:], strict=True)
    )


def learn(sentences, count):
    side = sides_of(fstalign.Corpus((sentence, "x") for sentence in sentences))[0]
    return dict(zip(side.words, learn_classes(side, count).tolist(), strict=True))


@given(
    st.lists(st.lists(st.sampled_from("abcdefgh"), min_size=1, max_size=8), min_size=1, max_size=12),
    st.integers(1, 5),
)
def test_no_single_move_raises_the_likelihood(sentences, count):
    classes = learn(sentences, count)
    assert set(classes.values()) <= set(range(count))
    reached = likelihood(sentences, classes)
    for word, other in itertools.product(classes, range(count)):
        assert likelihood(sentences, {**classes, word: other}) <= reached + 1e-5


def test_parts_of_speech_are_kept_apart():
    parts = ["the", "a"], ["cat", "dog", "cow"], ["eats", "runs", "sits", "naps"]
    classes = learn(list(itertools.product(*parts)), 4)
    for first, second in itertools.combinations(parts, 2):
        assert {classes[word] for word in first}.isdisjoint(classes[word] for word in second)


def read(tmp_path, text, words):
    (tmp_path / "classes").write_bytes(text.encode())
    return read_classes(tmp_path / "classes", words, TextOptions().normalise).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "a\t3\nb\t1000\n",
        "\ufeffa\t3\r\n\r\nb 1000 ",
        "A\t9\na\t3\nB\t1000\n",
        "a\t3\nA\t9\nb\t1000\n",
        "a\t3\n1\xa0000\t5\n\xa0\t5\nb\t1000",
        "a\t3\n\ufeff\t5\n\ufeff 6\nb\t1000\n",
        'word,class\n"a",3\n",",4\nb,1000\n',
        '"a"\t3\n"b"\t1000\n',
        'a\t3\n"\t4\n"a"\t5\nb\t1000\n',
    ],
    ids=[
        "plain",
        "windows",
        "capital first",
        "capital last",
        "no-break spaces",
        "stray mark",
        "csv",
        "quoted",
        "quotes as words",
    ],
)
def test_a_class_file(tmp_path, text):
    assert read(tmp_path, text, ["b", "unlisted", "a"]) == [1000, 0, 3]


def test_decomposed_accents_match(tmp_path):
    assert read(tmp_path, "e\u0301te\u0301\t7\n", ["\xe9t\xe9"]) == [7]


@pytest.mark.parametrize(
    "line", ["b", "b\tnoun", "b\t-1", "b\t1001", "b\t1\t2", "b\t" + "9" * 5000], ids=range(6)
)
def test_a_malformed_line_is_named(tmp_path, line):
    with pytest.raises(FstalignError, match=r"classes.*2.*expected 'word TAB class'.*not 'b"):
        read(tmp_path, f"a\t1\n{line}\n", ["a"])


@pytest.mark.parametrize("text", ["", "autre\t1\n"])
def test_a_file_for_other_words_is_refused(tmp_path, text):
    with pytest.raises(FstalignError, match="lists no word"):
        read(tmp_path, text, ["a"])


def test_a_real_mkcls_file_gives_the_source_its_classes_in_both_directions(data, sample):
    path = data / "formats" / "mkcls.en.classes"
    listed = dict(line.split("\t") for line in path.read_text(encoding="utf-8").splitlines())
    assert read_classes(path, list(listed), str).tolist() == list(map(int, listed.values()))
    models = parameters_of(
        fstalign.train(sample[:30], "loglinear", settings={"source_classes": str(path)})
    ).models
    for model, side in (models["forward"], 0), (models["reverse"], 1):
        found = dict(zip(model.vocabularies[side].words, model.classes[side].tolist(), strict=True))
        assert [found[word] for word in ("the", "is", ".")] == [
            int(listed[word]) for word in ("the", "is", ".")
        ]
