"""Error limits on public corpora with gold links; docs/results.md names their sources."""

import functools
import lzma
from itertools import islice

import pytest

import fstalign
from benchmarks.common import error_rate

pytestmark = pytest.mark.slow

# Each limit is within 0.5 of the measured figure.
LIMITS = [
    ("default", "hansards-10k", 5.8),
    ("default", "hansards-100k", 4.6),
    ("default", "en-cs", 12.2),
    ("default", "en-es", 16.1),
    ("default", "en-hu", 28.0),
    ("default", "en-ru", 17.7),
    ("default", "en-sv", 21.7),
    ("default", "ro-en", 29.7),
    ("default", "fr-en-alibi", 8.3),
    ("default", "zh-en", 26.0),
    ("default", "ja-en", 43.8),
    ("default", "en-ko", 38.3),
    ("default", "en-ar", 27.3),
    ("default", "en-hi", 51.0),
    ("default", "grc-en", 51.7),
    ("default", "hbo-fi", 18.6),
    ("ibm1", "hansards-10k", 25.7),
    ("diagonal", "hansards-10k", 20.2),
    ("hmm", "hansards-10k", 17.0),
    ("ibm3", "hansards-10k", 17.3),
    ("ibm4", "hansards-10k", 14.3),
    ("ibm5", "hansards-10k", 14.6),
    ("hmm-l1", "hansards-10k", 19.6),
    ("hmm-pgd", "hansards-10k", 22.6),
    ("loglinear", "hansards-10k", 10.3),
    ("loglinear", "en-cs", 23.8),
    ("loglinear", "en-es", 21.4),
    ("loglinear", "en-hu", 41.0),
    ("loglinear", "en-ru", 25.7),
    ("loglinear-paper", "en-es", 29.0),  # Plain SGD magnifies rounding, so this limit is loose.
]


def read_set(data, name):
    if name != "hansards-100k":
        return fstalign.read_corpus(data / f"{name}.txt")
    with lzma.open(data / "hansards-1m.txt.xz", "rt", encoding="utf-8", newline="\n") as lines:
        return fstalign.Corpus(tuple(line.split("|||")) for line in islice(lines, 100_000))


def gold_of(data, name):
    return fstalign.read_gold(data / ("hansards.gold" if "hansards" in name else f"{name}.gold"))


@functools.cache
def links_of(data, recipe, name):
    """The recipe trains on the whole set, and aligns the pairs that have gold."""
    corpus = read_set(data, name)
    return fstalign.train(corpus, recipe).align_corpus(islice(corpus, len(gold_of(data, name))))


@pytest.mark.parametrize(("recipe", "name", "limit"), LIMITS)
def test_alignment_error_rate(data, recipe, name, limit):
    assert error_rate(name, links_of(data, recipe, name), gold_of(data, name)) <= limit


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("hansards-10k", 5.5),
        ("en-cs", 11.2),
        ("en-es", 11.9),
        ("en-hu", 25.4),
        ("en-ru", 14.8),
        ("zh-en", 22.8),
    ],
)
def test_tuning_beats_the_default_on_unseen_gold(data, name, limit):
    corpus, gold = read_set(data, name), gold_of(data, name)
    found = fstalign.train(corpus, "default-tuned", gold=gold[:100]).align_corpus(corpus[100 : len(gold)])
    tuned, default = (
        100 * fstalign.evaluate(links, gold[100:]).aer
        for links in (found, links_of(data, "default", name)[100:])
    )
    assert tuned < min(default, limit)


def test_the_default_is_best_on_the_sample(trained, sample, sample_path):
    gold = fstalign.read_gold(sample_path.with_suffix(".gold"))
    default, hmm, ibm1 = (
        fstalign.evaluate(trained(name).align_corpus(sample), gold).aer for name in ("default", "hmm", "ibm1")
    )
    assert default < min(hmm, ibm1)


def test_the_penalty_helps_the_bi_hmm(data):
    """On few pairs and passes: the whole recipes take minutes, and `benchmarks/speed.py` scores them."""
    corpus, gold = read_set(data, "hansards-10k")[:1000], fstalign.read_gold(data / "hansards.gold")
    penalised, plain, bi1 = (
        fstalign.evaluate(fstalign.train(corpus, name, settings={"passes": 6}).align_corpus(corpus), gold).aer
        for name in ("bihmm-l1", "bihmm", "bi1")
    )
    assert penalised < plain < bi1


def test_emd_beats_ibm4_on_gold_that_it_did_not_see(data):
    corpus, gold = read_set(data, "en-cs"), fstalign.read_gold(data / "en-cs.gold")
    emd, ibm4 = (
        100 * fstalign.evaluate(aligner.align_corpus(corpus[148:]), gold[148:]).aer
        for aligner in (fstalign.train(corpus, "emd", gold=gold[:148]), fstalign.train(corpus, "ibm4"))
    )
    assert emd < ibm4 - 1
