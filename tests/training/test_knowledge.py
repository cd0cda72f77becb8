"""Dictionaries and earlier models. The witness is Model 1's first pass, counted by hand."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, strategies as st

from fstalign import Aligner, FstalignError
from fstalign.data.bitext import View
from fstalign.data.executor import LocalExecutor
from fstalign.data.inputs import CorpusReader
from fstalign.formats.dictionaries import DictionaryEntry, read_dictionary
from fstalign.fst import compiled_engine as compiled
from fstalign.lexicon.cells import COUNT_UNIT
from fstalign.lexicon.estimators import estimate_lexicon
from fstalign.lexicon.recovery import recovered_counts
from fstalign.support.workers import Workers
from fstalign.training import trained as storage
from fstalign.training.em import expect
from fstalign.training.knowledge import Knowledge
from fstalign.training.recipe_files import load_recipe
from fstalign.training.run import Training
from tests.internals import trained_with_bitext

HERE = LocalExecutor(Workers())
PLAIN = ["default", "ibm1", "diagonal", "hmm", "hmm-l1"]
OLD, NEW = [("a b", "x y"), ("a", "x z")], [("c a", "w x"), ("c", "w")]


def train(pairs, recipe="default", settings=None, direction="both", **known):
    training = Training(load_recipe(recipe, settings), direction, HERE, knowledge=Knowledge(**known))
    training.check(has_gold=False, has_evidence=False)
    return training.run(CorpusReader(pairs))[0]


def reloaded(trained, folder):
    (folder / "model").write_bytes(storage.model_bytes(trained))
    return storage.read_model(folder / "model")


def first_pass_counts(pairs, reverse):
    counts = Counter()
    for source, target in ((left.split(), right.split()) for left, right in pairs):
        for pair in ((s, t) for s in source for t in target):
            counts[pair] += 1 / (len(target if reverse else source) + 1)
    return counts


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_old_counts_new_counts_and_the_dictionary_add_up(direction):
    reverse, once = direction == "reverse", {"passes": 1}
    dictionary = [
        DictionaryEntry("A", "x", 2),
        DictionaryEntry("c", "y", 0.5),
        DictionaryEntry("gnu", "x", 3),
        DictionaryEntry("a", "gnou", 1),
    ]
    trained = train(NEW, "ibm1", once, dictionary=dictionary, earlier=train(OLD, "ibm1", once))
    counts = first_pass_counts(OLD, reverse) + first_pass_counts(NEW, reverse)
    counts.update({(source.lower(), target): weight for source, target, weight in dictionary})
    expected = {
        pair: count / sum(other for each, other in counts.items() if each[reverse] == pair[reverse])
        for pair, count in counts.items()
    }
    (level,), (source, target) = trained.models[direction].lexicon.levels, trained.vocabularies
    found = {
        (source.words[s], target.words[t]): value * level.inverse_total[t if reverse else s]
        for s, t, value in zip(level.table.sources(), level.table.targets, level.table.values, strict=True)
    }
    assert found == pytest.approx(expected, rel=1e-4)
    assert dict(zip(source.words, source.frequencies, strict=True)) == {"a": 3, "b": 1, "c": 2, "gnu": 1}


@pytest.mark.parametrize("recipe", ["default", "hmm", "diagonal"])
def test_a_lexicon_gives_back_its_counts(sample, recipe):
    chosen = load_recipe(recipe, {"discount": 0})
    trained, bitext = trained_with_bitext(sample, chosen)
    tally = expect(trained.models, bitext, compiled)["forward"]
    null, tokens = tally.null / COUNT_UNIT, len(bitext.target.text.tokens)
    lexicon = estimate_lexicon(chosen.lexicon, View(bitext, "forward"), tally.links, null)
    found = recovered_counts(lexicon, chosen.lexicon, tokens, False)[0]
    assert found.given[:-1] == pytest.approx(tally.links.totals[0], rel=0.02, abs=0.1)
    assert found.null[:-1] == pytest.approx(null, rel=0.05, abs=0.01)


@pytest.mark.parametrize("recipe", PLAIN)
def test_words_that_only_the_dictionary_has_link_in_new_text(sample, recipe, tmp_path):
    dictionary = [DictionaryEntry("gnu", "wildebeest", 5), DictionaryEntry("owl", "hibou", 5)]
    aligner = Aligner(reloaded(train(sample, recipe, dictionary=dictionary), tmp_path), "compiled", HERE)
    assert str(aligner.align("gnu owl", "hibou wildebeest")) == "0-1 1-0"


@pytest.mark.parametrize("recipe", ["default", "ibm3"])
def test_a_dictionary_overrules_word_order(recipe):
    pairs, dictionary = (
        [("a b", "x y")] * 3,
        [DictionaryEntry("a", "y", 50), DictionaryEntry("b", "x", 50), DictionaryEntry("c", "z", 1)],
    )
    assert (
        str(Aligner(train(pairs, recipe, dictionary=dictionary), "compiled", HERE).align(*pairs[0]))
        == "0-1 1-0"
    )


@pytest.mark.parametrize("recipe", PLAIN)
def test_going_on_learns_new_words_and_keeps_the_old(sample, recipe, tmp_path):
    old = reloaded(train(sample, recipe), tmp_path)
    new = reloaded(train([("gnu", "wildebeest"), ("owl", "hibou")] * 9, recipe, earlier=old), tmp_path)
    before, after = (
        {
            (k, link)
            for k, links in enumerate(Aligner(each, "compiled", HERE).align_corpus(sample))
            for link in links
        }
        for each in (old, new)
    )
    assert len(before & after) > 0.95 * len(before | after)
    assert str(Aligner(new, "compiled", HERE).align("gnu owl", "hibou wildebeest")) == "0-1 1-0"
    assert new.pairs == len(sample) + 18


def test_jump_tables_stay_with_their_words(sample):
    old = train(sample)
    new = train(NEW, earlier=old)
    places = new.vocabularies[0].lookup(old.vocabularies[0].words)
    assert np.array_equal(new.models["forward"].word_table[places], old.models["forward"].word_table[:-1])


@pytest.mark.parametrize("recipe", ["hmm-pgd", "bi1", "ngram", "split", "loglinear", "emd"])
def test_recipes_without_word_counts_refuse_a_dictionary(recipe):
    with pytest.raises(FstalignError, match="Drop the dictionary"):
        train(OLD, recipe, dictionary=[DictionaryEntry("a", "x", 1)])


def test_what_cannot_go_on_is_refused():
    with pytest.raises(FstalignError, match="cannot go on from a model of the recipe ibm3"):
        train(NEW, "ibm3", earlier=train(OLD, "ibm3"))
    with pytest.raises(FstalignError, match="earlier model fixes"):
        train(NEW, settings={"lowercase": False}, earlier=train(OLD))
    with pytest.raises(FstalignError, match="forward only"):
        train(NEW, "hmm", earlier=train(OLD, "hmm", direction="forward"))


def test_dictionary_files(tmp_path, caplog):
    lines = [
        "a\tx",
        "b y 2.5",
        "c ||| z",
        "",
        "LEX\td\tw\t3",
        "FERF\td\t1\t9",
        "HMMF\t1\t7",
        "ice cream\tglace",
    ]
    (tmp_path / "words").write_text("\ufeff" + "\r\n".join(lines), encoding="utf-8")
    assert list(read_dictionary(tmp_path / "words")) == [
        ("a", "x", 0.3),
        ("b", "y", 2.5),
        ("c", "z", 0.3),
        ("d", "w", 3),
        ("ice cream", "glace", 0.3),
    ]


@pytest.mark.parametrize("line", ["alone", "a\tx\tmany", "a\tx\t-1", "a\tx\tnan", "a b c d", "a\t\t1"])
def test_a_bad_entry_is_named(tmp_path, line):
    (tmp_path / "words").write_text(f"a\tx\n{line}\n")
    with pytest.raises(FstalignError, match=r"words, line 2: .*Write"):
        read_dictionary(tmp_path / "words")


WORDS = st.text(st.characters(categories=["L", "N"]), min_size=1)


@given(st.lists(st.tuples(WORDS, WORDS, st.floats(1e-3, 1e6)), min_size=1))
def test_written_entries_come_back(tmp_path_factory, entries):
    path = tmp_path_factory.getbasetemp() / "dictionary"
    path.write_text("".join(f"LEX\t{s}\t{t}\t{weight}\n" for s, t, weight in entries), encoding="utf-8")
    assert list(read_dictionary(path)) == list(read_dictionary(entries)) == entries


def test_swapped_columns_are_noticed(caplog):
    train(OLD, dictionary=[DictionaryEntry("x", "a", 1)])
    assert "columns swapped" in caplog.text
