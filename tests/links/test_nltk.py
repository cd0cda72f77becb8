import sys
from types import SimpleNamespace

import pytest

from fstalign import FstalignError, from_nltk, to_nltk


def test_from_nltk_needs_only_the_shape():
    links = frozenset({(0, 1), (1, None), (2, 0, "sure")})
    assert from_nltk(links) == from_nltk(SimpleNamespace(alignment=links)) == {(0, 1), (2, 0)}
    with pytest.raises(FstalignError, match="expected one AlignedSent"):
        from_nltk([SimpleNamespace(alignment=links)])


def test_without_nltk(monkeypatch):
    monkeypatch.setitem(sys.modules, "nltk.translate", None)
    with pytest.raises(FstalignError, match="pip install nltk"):
        to_nltk([])


def test_with_nltk():
    translate = pytest.importorskip("nltk.translate")
    sentence = to_nltk([(0, 2), (1, 0)], "a b", ["x", "y", "z"])
    assert (sentence.words, sentence.mots) == (["a", "b"], ["x", "y", "z"])
    assert sentence.alignment == to_nltk([(0, 2), (1, 0)]) == translate.Alignment.fromstring("0-2 1-0")
    assert from_nltk(sentence.invert()) == {(2, 0), (0, 1)}
