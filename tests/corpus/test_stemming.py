import sys

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.data import normalising
from fstalign.data.corpus import sides_of
from fstalign.data.normalising import LearnedStemmer, Suffixes, TextOptions
from fstalign.data.sides import known_sides
from fstalign.training.recipe_files import load_recipe
from tests.internals import trained_with_bitext
from tests.saved_models import parameters_of, saved_bytes
from tests.split_witness import textbook_splits

STEMS = ["prefix", "porter", "learned"]


def bitext_of(corpus, **options):
    return trained_with_bitext(corpus, load_recipe("ibm1", {"passes": 0, **options}))[1]


def test_a_side_overrides_the_shared_key(sample):
    source, target = bitext_of(sample, stem="prefix", stem_length=3, source_stem="porter").normalisers
    assert [*map(source, ["Ponies", "relational", "hopping", "s"])] == ["poni", "relat", "hop", "s"]
    assert target("E\u0301te\u0301s") == "été"


@pytest.mark.parametrize("recipe", ["default", "hmm"])
def test_prefixes_equal_training_on_cut_text(sample, trained, recipe):
    cut = [(source, [word[:4] for word in target]) for source, target in sample]
    expected = fstalign.train(cut, recipe).align_corpus(cut)
    assert trained(recipe, target_stem="prefix").align_corpus(sample) == expected


@pytest.mark.parametrize("stem", STEMS)
def test_normalisers_give_the_words_of_the_text(sample, stem):
    bitext = bitext_of(sample, stem=stem).reordered(np.arange(20))
    for side, known in enumerate((bitext.source, bitext.target)):
        for number in range(20):
            assert known.text.sentence(number) == [*map(bitext.normalisers[side], sample[number][side])]


@pytest.mark.parametrize("side", [0, 1])
def test_the_learned_stem_is_the_likeliest_of_the_textbook_loop(sample, side):
    corpus, keys = sample[:40], ["source_stem", "target_stem"]
    pairs = [([w.lower()[:4] for w in pair[1 - side]], [*map(str.lower, pair[side])]) for pair in corpus]
    stem = bitext_of(corpus, stem="prefix", stem_passes=2, **{keys[side]: "learned"}).normalisers[side]
    for word, counts in textbook_splits(pairs, 2)[1].items():
        assert counts[len(stem(word))] == approx(max(counts.values()), rel=1e-4), word


def test_an_unseen_word_takes_its_likeliest_known_stem():
    suffixes = Suffixes.estimate(["s", "ss", "ses"], np.array([1.0, 8.0, 1.0]))
    stemmer = LearnedStemmer(["hated", "hat"], np.array([4, 3]), np.array([1, 2]), suffixes)
    assert [*map(stemmer.stem, ["hated", "hates", "hats", "dogs", ""])] == ["hate", "hate", "hat", "dogs", ""]


@pytest.mark.parametrize("stem", STEMS)
def test_a_saved_model_stems_alike(sample, trained, tmp_path, stem):
    aligner = trained("hmm", stem=stem)
    aligner.save(tmp_path / "first")
    loaded = fstalign.load(tmp_path / "first")
    pairs = [*sample, ("unseen houses", "maisonnettes inconnues")]
    assert loaded.align_corpus(pairs) == aligner.align_corpus(pairs)
    assert loaded.score(*pairs[-1]) == aligner.score(*pairs[-1])
    assert saved_bytes(loaded) == (tmp_path / "first").read_bytes()


def test_threads_change_no_byte_of_a_learned_stemmer(sample, monkeypatch):
    monkeypatch.setattr("fstalign.data.bitext._CELLS_A_BATCH", 1500)
    one, three = (fstalign.train(sample, "ibm1", settings={"stem": "learned"}, threads=n) for n in (1, 3))
    assert saved_bytes(one) == saved_bytes(three)


def test_a_large_corpus_lends_a_sample(sample, monkeypatch):
    monkeypatch.setattr("fstalign.models.split._MOST_PAIRS", len(sample) // 4)
    stemmer = bitext_of(sample, target_stem="learned").vocabularies[1].stemmer
    assert set(stemmer.words) == {word.lower() for _, target in sample[::4] for word in target}


@pytest.mark.parametrize("stem", STEMS)
def test_empty_and_huge_tokens_train(stem):
    pair = ["", "a", "x" * 5000], ["y" * 5000, ""]
    assert np.isfinite(fstalign.train([pair], "split", settings={"stem": stem}).score(*pair))


def test_class_files_and_neighbourhoods_take_written_words(sample, tmp_path):
    (tmp_path / "classes").write_text("Maison\t7\n")
    settings = {"target_stem": "prefix", "target_classes": str(tmp_path / "classes"), "passes": 1}
    aligner = fstalign.train(sample[:30], "loglinear", settings=settings)
    model = parameters_of(aligner).models["forward"]
    assert model.classes[1][model.vocabularies[1].words.index("mais")] == 7
    assert aligner.neighborhood("house", 1)._outputs.labels(["Maisons"])


def test_a_model_that_lost_its_stemmer_is_refused(sample):
    with pytest.raises(FstalignError, match="Train it again"):
        known_sides(sides_of(sample), TextOptions(stem="learned"), bitext_of(sample).vocabularies)


def test_porter_names_its_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "Stemmer", None)
    normalising._porter.cache_clear()
    with pytest.raises(FstalignError, match="pip install PyStemmer"):
        TextOptions(stem="porter").normaliser(0)
