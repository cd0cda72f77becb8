"""The default's lexicon in any script: letters, codes, shapes and substrings."""

import functools
import math
from collections import Counter

import pytest
from hypothesis import given, strategies as st
from pytest import approx

import fstalign
from fstalign.data.bitext import Bitext
from fstalign.data.corpus import Corpus, sides_of
from fstalign.data.normalising import TextOptions
from fstalign.data.sides import known_sides, new_sides
from fstalign.data.substrings import MOST_WORDS
from fstalign.lexicon.relatives import Relatives
from fstalign.lexicon.table import table_of
from fstalign.support.workers import Workers
from tests.lexicon.test_lexicon import by_words, corpora

AWARE = TextOptions(script_aware=True)


def bitext_of(pairs, known=None):
    written = sides_of(Corpus(pairs))
    sides = known_sides(written, AWARE, known.vocabularies) if known else new_sides(written, AWARE)
    return Bitext(*sides, Workers())


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        ("학교에서", "학생", 3),  # one syllable is three letters
        ("中国人", "中文", 3),
        ("λόγος", "λογικός", 3),
        ("דָּבָר", "דברים", 3),
        ("كَتَبَ", "كتبوا", 3),
        ("écoles", "ecologie", 4),
        ("किताबें", "कताब", 0),  # a vowel sign is a letter
        ("20211", "20212", 0),
        ("{name}", "{names}", 0),
    ],
)
def test_words_share_prefixes_by_their_letters(first, second, shared):
    side = bitext_of([([first, second], ["x"])]).source
    assert max((n for n in (3, 4, 6) if len(set(side.keys(n))) == 1), default=0) == shared


@pytest.mark.parametrize(
    ("source", "target", "closeness"),
    [("1,000", "1.000", 255), ("2021", "٢٠٢١", 255), ("2021", "2022", 0), ("1990", "1990-ben", 3)],
)
def test_a_code_is_close_only_to_itself(source, target, closeness):
    assert bitext_of([([source], [target])]).spelling.tolist() == [closeness]


LONG = "https://example.org/" + "a/" * 40
SIMILAR = [
    ("2021", "2022"),
    ("<ph1/>", "<ph2/>"),
    ("%1$s", "%2$s"),
    ("{user}", "{users}"),
    ("123456789", "123456788"),
    ("max_size", "min_size"),
    (LONG + "x", LONG + "y"),
]


@pytest.mark.parametrize("is_trained_on", [False, True])
@pytest.mark.slow
def test_identical_codes_beat_similar_ones(data, is_trained_on):
    pairs = [(f"{a} was replaced by {b} .", f"{b} a remplacé {a} .") for a, b in SIMILAR]
    corpus = list(fstalign.read_corpus(data / "hansards-10k.txt"))
    for links in fstalign.train(corpus + pairs * is_trained_on).align_corpus(pairs):
        assert {link for link in links if link[0] in (0, 4)} == {(0, 3), (4, 0)}


@pytest.mark.parametrize(("a", "b"), SIMILAR)
def test_identical_codes_beat_similar_ones_under_a_small_model(trained, a, b):
    assert {(0, 2), (2, 0)} <= trained().align(f"{a} and {b}", f"{b} et {a}")


@functools.cache
def substrings(word):
    marked = f"<{word.replace('é', 'e')}>"
    return {marked[start : start + n] for n in (3, 4, 5) for start in range(len(marked) - n + 1)}


def kinship(word, other, frequencies):
    owners = {
        each: [known for known in frequencies if each in substrings(known)] for each in substrings(word)
    }
    kept = {each: words for each, words in owners.items() if 0 < len(words) <= MOST_WORDS}
    shares = [(other in words) / sum(map(frequencies.get, words)) for words in kept.values()]
    return sum(shares) / max(len(shares), 1)


@given(corpora, corpora, st.randoms(use_true_random=False))
def test_associations_match_their_formula_on_seen_and_unseen_words(seen, unseen, random):
    known = bitext_of(seen)
    pairs, (left, right) = known.word_pairs, (Counter(w for p in seen for w in p[k]) for k in (0, 1))
    values = [random.choice([0.5, 1, 4]) for _ in pairs.targets]
    relatives = Relatives(table_of(pairs.sources(), pairs.targets, values, len(left)), 1)
    counts, tokens = by_words(known, values), math.sqrt(left.total() * right.total())
    of_sources, of_targets = (
        functools.cache(functools.partial(kinship, frequencies=n)) for n in (left, right)
    )
    for text in known, bitext_of(seen[:1] + unseen, known):
        for (s, t), found in by_words(text, relatives.associations(text)).items():
            others = [(a, b, count) for (a, b), count in counts.items() if (a, b) != (s, t)]
            expected = sum(of_sources(s, a) * count * of_targets(t, b) for a, b, count in others)
            assert found == approx(tokens * expected, abs=1e-4, rel=1e-4)


def test_a_saved_model_finds_a_stem_inside_unseen_words(tmp_path):
    stems = {"book": "ktab", "house": "manzl", "river": "nahr", "moon": "qamr"}
    pairs = [(f"{a} {b}", f"al{stems[a]} al{stems[b]}") for a in stems for b in stems if a != b]
    new = "moon river book", "biktabi wanahru liqamra"
    fstalign.train(pairs).save(tmp_path / "model")
    aligner = fstalign.load(tmp_path / "model")
    explanation = str(aligner.explain(*new, 0))
    assert "substrings" in explanation and "kind and length" in explanation
    with_them, without = (
        each.posteriors(*new) for each in (aligner, fstalign.train(pairs, settings={"substrings": 0}))
    )
    assert with_them[2, 0] > 2 * without[2, 0] and with_them[0, 2] > 2 * without[0, 2]


def test_a_large_text_goes_without_substrings(trained):
    assert "substrings" not in str(trained(substrings_until=100).explain("the house", "la maison", 1))


def test_the_new_keys_leave_other_estimators_alone(sample):
    settings = {"estimator": "ml", "prefixes": [], "spelling": 0}
    plain = {"substrings": 0, "shapes": False}
    found = (fstalign.train(sample, settings=settings | extra).align_corpus(sample) for extra in ({}, plain))
    assert next(found) == next(found)
