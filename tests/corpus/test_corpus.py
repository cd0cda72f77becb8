import numpy as np
import pytest
from hypothesis import given, strategies as st

import fstalign
from fstalign import Corpus, FstalignError
from fstalign.data.normalising import TextOptions
from fstalign.data.screening import LONGEST_SENTENCE, usable_pairs
from fstalign.data.vocabulary import Vocabulary

sentences = st.lists(st.text("abé ", max_size=2), max_size=4)


@given(st.lists(st.tuples(sentences, sentences), max_size=6), st.slices(6))
def test_a_corpus_and_its_slices_give_back_their_pairs(pairs, part):
    corpus = Corpus(iter(pairs))
    assert list(corpus) == pairs
    assert list(corpus[part]) == pairs[part]


@pytest.mark.parametrize("pair", ["ab", ("a",), ["a", "b", "c"], {"en": "a", "fr": "b"}, {"a", "b"}, None])
def test_what_is_no_pair_is_named(pair):
    with pytest.raises(FstalignError, match=r"pair 2: expected \(source, target\)"):
        Corpus([["a", "b"], pair])


@pytest.mark.parametrize("sentence", [None, float("nan"), [1, 2], b"a b"])
def test_what_is_no_sentence_is_refused(sentence):
    with pytest.raises(FstalignError, match="a string or a list of strings"):
        Corpus([("a", sentence)])


def test_case_is_optional_and_accents_are_always_composed():
    assert TextOptions().normalise("THE\u0301") == "thé"
    assert TextOptions(lowercase=False).normalise("The\u0301") == "Thé"


def test_a_vocabulary_finds_words_and_prefixes():
    vocabulary = Vocabulary(["house", "cat", "houses"], np.array([2, 1, 3]))
    assert vocabulary.lookup(["houses", "housing"]).tolist() == [2, 3]
    assert vocabulary.lookup(["housing", "cat", "dog"], 4).tolist() == [0, 1, 2]
    assert vocabulary.prefixes(4).frequencies.tolist() == [5, 1]


def test_each_reason_to_skip_pairs_gets_one_warning(caplog):
    longest = ["a"] * LONGEST_SENTENCE
    corpus = Corpus([(longest, "b"), ("b", [*longest, "a"]), *[("", "b"), ("a", "")] * 3], "text")
    assert usable_pairs(corpus).tolist() == [True] + [False] * 7
    assert caplog.messages == [
        "text: 6 pairs with an empty side left without links (lines 3, 4, 5, 6, 7, ...)",
        "text: 1 pair with a side of over 2,000 words left without links (line 2)",
        "text: 1 pair with a side of over 500 words, better cut into sentences (line 1)",
    ]


def test_skipped_pairs_change_nothing_for_the_others(sample, trained):
    pairs = [("", "inédit"), *sample[:5], ("novel " * (LONGEST_SENTENCE + 1), "a"), *sample[5:], ("", "")]
    plain, none = trained().align_corpus(sample), fstalign.Alignment()
    assert fstalign.train(pairs).align_corpus(pairs) == [none, *plain[:5], none, *plain[5:], none]


@pytest.mark.parametrize("pairs", [[], [("a", ""), ("", "b")]])
def test_a_corpus_with_no_usable_pair_aligns_but_does_not_train(trained, pairs):
    assert trained().align_corpus(pairs) == [set()] * len(pairs)
    with pytest.raises(FstalignError, match="no pair has words on both sides"):
        fstalign.train(pairs)


@pytest.mark.parametrize("prefix", [0, 1, 4])
def test_a_vocabulary_looks_up_its_own_words_as_it_does_a_copy(prefix):
    vocabulary = Vocabulary(["house", "cat", "houses", "hat"], np.array([2, 1, 3, 1]))
    own, copied = (vocabulary.lookup(words, prefix) for words in (vocabulary.words, list(vocabulary.words)))
    assert (own.dtype, own.tolist()) == (copied.dtype, copied.tolist())
