"""The banded sweep against the one that sums every jump."""

import functools
from unittest import mock

import pytest
from hypothesis import given, strategies as st
from pytest import approx

import fstalign
from fstalign.fst import compiled_engine as compiled
from fstalign.training.indexing import pair_trellises
from tests.saved_models import parameters_of


@given(data=st.data(), reach=st.sampled_from([1, 2, 8]))
def test_the_band_gives_the_same_posteriors_and_jump_counts(trained, sample, data, reach):
    aligner = trained(max_jump=reach)
    model, words = parameters_of(aligner).models["forward"], st.sampled_from(sample[0][0] + sample[1][1])
    pair = [data.draw(st.lists(words, min_size=1, max_size=25)) for _ in range(2)]
    trellis = pair_trellises(parameters_of(aligner), {"forward": model}, *pair)["forward"]
    sweep = functools.partial(compiled.sweep, trellis, count_chain=True)
    dense = sweep()
    with mock.patch.multiple(compiled, _BANDED_FROM=0, _BANDED_FROM_A_REACH=0):
        banded = sweep()
    assert banded.log_totals == approx(dense.log_totals, abs=1e-3)
    assert banded.posteriors.values == approx(dense.posteriors.values, abs=1e-4)
    assert model.statistics(trellis.batch, banded) == approx(model.statistics(trellis.batch, dense), abs=1e-3)


def test_a_very_long_pair_is_named_and_gets_its_links(sample, sample_gold, caplog):
    source, target, sure = [], [], set()
    for pair, gold in zip(list(sample) * 2, sample_gold * 2, strict=False):
        sure |= {(i + len(source), j + len(target)) for i, j in gold.sure}
        source, target = source + pair[0], target + pair[1]
        if len(source) > 510 or (len(sure) and gold is sample_gold[-1]):
            break
    corpus = [*sample, (source * 2, target * 2)]
    links = fstalign.train(corpus).align_corpus(corpus)[-1]
    assert f"over 500 words, better cut into sentences (line {len(corpus)})" in caplog.text
    assert len(sure & links) / len(sure) == pytest.approx(1, abs=0.2)
