"""A report's figures and selection, against the library's other calls."""

import numpy as np
import pytest

import fstalign
from fstalign.data.corpus import Corpus
from fstalign.fst import compiled_engine as compiled
from fstalign.support.workers import Workers
from fstalign.training.indexing import local_shards
from fstalign.viewer.report.cards import ReportInputs
from fstalign.viewer.report.content import Errors
from fstalign.viewer.report.gathering import gather_report, select_pairs
from tests.saved_models import parameters_of


def report_of(aligner, corpus, gold=(), most=0):
    model, workers = parameters_of(aligner), Workers(2)
    shards = local_shards(model, corpus, workers)
    return gather_report(ReportInputs(corpus, list(gold), most), model, compiled, workers, shards)


def confidence_by_definition(aligner, source, target, directions):
    links, words = aligner.align(source, target), []
    for direction in directions:
        oriented = links if direction == "forward" else [(j, i) for i, j in links]
        for position, row in enumerate(aligner.lattice(source, target, direction=direction).posteriors()):
            choices = [given + 1 for given, generated in oriented if generated == position]
            words.append(row[choices or [0]].sum())
    return np.mean(words)


@pytest.mark.parametrize(
    ("recipe", "direction"), [("default", "both"), ("diagonal", "both"), ("default", "reverse")]
)
def test_cards_agree_with_lattices_and_links(sample, recipe, direction):
    pytest.importorskip("pynini")
    aligner = fstalign.train(sample, recipe, direction=direction)
    corpus = Corpus([sample[1], ("", "vide"), (sample[2][0], sample[7][1]), sample[4]])
    directions = ["forward", "reverse"] if direction == "both" else [direction]
    cards = report_of(aligner, corpus, most=10).cards
    assert [card.line for card in cards] == [1, 3, 4]
    for card in cards:
        pair = corpus[card.line - 1]
        assert card.links == list(aligner.align(*pair))
        assert card.confidence == pytest.approx(
            confidence_by_definition(aligner, *pair, directions), abs=1e-4
        )
        for name in directions:
            posteriors = aligner.lattice(*pair, direction=name).posteriors()
            assert np.abs(getattr(card, name) - 100 * posteriors).max() < 0.51


def test_every_card_has_the_verdicts_of_explain(trained, sample):
    aligner = trained().with_settings({"threshold": 0.99})
    for card in report_of(aligner, Corpus(sample[50:54]), most=4).cards:
        for direction, words, verdicts in zip(
            ("reverse", "forward"), (card.source, card.target), card.verdicts, strict=True
        ):
            explained = (
                aligner.explain(card.source, card.target, k, direction=direction) for k in range(len(words))
            )
            assert verdicts == [each.verdict for each in explained]


def test_the_summary_covers_every_batch_and_part(trained, sample, sample_path, monkeypatch):
    monkeypatch.setattr("fstalign.data.bitext._CELLS_A_BATCH", 500)
    monkeypatch.setattr("fstalign.data.memory._MOST_ALIGNED_CELLS", 2000)
    corpus = Corpus([*sample[:3], ("", "vide"), *sample[3:]])
    gold = fstalign.read_gold(sample_path.with_suffix(".gold"))
    gold.insert(3, fstalign.Gold([], []))
    alignments, summary = trained().align_corpus(corpus), report_of(trained(), corpus, gold).summary
    assert summary.scores == fstalign.evaluate(alignments, gold)
    assert (summary.pairs, sum(summary.histogram)) == (len(corpus), len(sample))
    assert summary.links == sum(map(len, alignments))
    assert [skipped.first_lines for skipped in summary.skipped] == [[4]]
    for side in 0, 1:
        words = sum(len(pair[side]) for pair in sample)
        linked = sum(len({link[side] for link in links}) for links in alignments)
        assert (summary.words[side], summary.unaligned_words[side]) == (words, words - linked)


def test_selection_takes_the_worst_the_least_confident_and_a_spread():
    corpus = Corpus((f"word{number}", "mot") for number in range(100))
    confidence = np.linspace(1, 0, 100)
    confidence[98] = np.nan
    errors = dict(enumerate(Errors(aer, 1, 0) for aer in (0, 0.2, 0.9, 0.1, 0.5, 0.6)))
    assert select_pairs(corpus, confidence, errors, 10) == {
        **dict.fromkeys([2, 5, 4, 1], "worst"),
        **dict.fromkeys([99, 97, 96, 95], "unsure"),
        **dict.fromkeys([0, 50], "spread"),
    }


def test_a_repeated_pair_is_selected_once():
    corpus = Corpus([("hear", "bravo")] * 3 + [("a", "un"), ("b", "deux")])
    assert list(select_pairs(corpus, np.array([0.1, 0.1, 0.1, 0.9, 0.5]), {}, 2)) == [0, 4]
