"""Dictionary entries of several words."""

import pickle

import pytest

import fstalign

TERMS = [("Ice cream", "glace"), ("potato", "pomme de terre")]


@pytest.fixture(scope="module")
def aligner(sample):
    return fstalign.train(sample, dictionary=TERMS)


def test_a_term_links_all_its_words(aligner, trained):
    pairs = [("he eats a potato", "il mange une pomme de terre"), ("he likes ice cream", "il aime la glace")]
    wanted = [{(3, 3), (3, 4), (3, 5)}, {(2, 3), (3, 3)}]
    for pair, links in zip(pairs, wanted, strict=True):
        assert links <= aligner.align(*pair)
    assert not wanted[0] <= trained().align(*pairs[0])


def test_a_term_acts_only_where_both_its_sides_stand(aligner, trained):
    for pair in ("he eats a potato", "il mange une pomme"), ("cream and ice", "la glace"):
        assert aligner.posteriors(*pair) == pytest.approx(trained().posteriors(*pair))


def test_terms_stay_with_the_model(aligner, tmp_path, sample):
    aligner.save(tmp_path / "model")
    later = fstalign.train(sample[:5], earlier=tmp_path / "model")
    for copy in fstalign.load(tmp_path / "model"), pickle.loads(pickle.dumps(aligner)), later:
        assert {(1, 1), (1, 2), (1, 3)} <= copy.align("a potato", "une pomme de terre")


def test_the_command_uses_terms_on_its_own_corpus(run, tmp_path, sample_path):
    (tmp_path / "terms.tsv").write_text("ice cream\tglace\npotato\tpomme de terre\n")
    text = sample_path.read_text(encoding="utf-8") + "he eats a potato ||| il mange une pomme de terre\n"
    assert run("align", "-", "--dictionary", "terms.tsv", stdin=text).stdout.endswith("3-3 3-4 3-5\n")


def test_a_raw_model_cuts_its_terms(sample):
    aligner = fstalign.train(sample, raw=True, dictionary=[("machine translation", "机器翻译")])
    assert aligner.tokens("", "机器翻译")[1] == ["机器", "翻译"]
    assert (
        aligner.posteriors("the machine translation of it", "它的机器翻译")[1:3, -2:].sum(axis=0).min() > 0.95
    )
