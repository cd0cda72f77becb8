"""A corpus indexed in shards and kept on disk gives the same bytes, and one that cannot fit is refused."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import fstalign
from fstalign import FstalignError
from fstalign.data.spill import SpillArray
from fstalign.support import machine as memory
from fstalign.training import trained as storage


@pytest.mark.parametrize("recipe", ["default", "ngram"])
def test_shards_on_disk_change_no_byte(trained, sample, recipe, monkeypatch):
    whole = trained(recipe)
    monkeypatch.setattr("fstalign.data.index._CELLS_A_TASK", 500)
    monkeypatch.setattr("fstalign.data.index.CELLS_SHARE", 0)
    sharded = fstalign.train(sample, recipe)
    assert storage.model_bytes(sharded._trained) == storage.model_bytes(whole._trained)
    assert sharded.align_corpus(sample) == [whole.align(*pair) for pair in sample]


@given(st.lists(st.lists(st.integers(0, 99), max_size=9), max_size=5), st.sampled_from([0, 1e9]), st.data())
def test_a_spill_array_reads_back_what_it_was_given(parts, budget, drawn):
    whole = [value for part in parts for value in part]
    array = SpillArray(len(whole), np.uint16, budget)
    for part in parts:
        array.append(np.array(part, np.uint16))
    start, stop = sorted(drawn.draw(st.tuples(*[st.integers(0, len(whole))] * 2)))
    assert array.read(start, stop).tolist() == whole[start:stop]


@pytest.mark.parametrize("recipe", ["default", "ibm4"])
def test_a_model_that_cannot_fit_is_refused_before_its_first_pass(caplog, recipe):
    corpus = [([f"{line}.{word}" for word in range(100)],) * 2 for line in range(500)]
    with caplog.at_level("INFO"), pytest.raises(FstalignError, match=r"about 0\.[2-9]\d GB.*stem=prefix"):
        fstalign.train(corpus, recipe, memory="200MB")
    assert "pass 1" not in caplog.text


@pytest.mark.parametrize(
    ("text", "size"), [("2GB", 2e9), ("500 m", 5e8), ("1.5GiB", 1.5 * 2**30), (3e9, 3e9)]
)
def test_sizes(text, size):
    assert memory.parse_size(text) == size


@pytest.mark.parametrize("text", ["2", "lots", "-1GB", ""])
def test_a_bad_size_is_refused(text):
    with pytest.raises(FstalignError, match="such as 2GB"):
        memory.parse_size(text)
