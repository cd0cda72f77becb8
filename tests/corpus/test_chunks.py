import os

import pytest

from fstalign import CorpusFile, FstalignError
from fstalign.data.screening import usable_pairs


@pytest.mark.parametrize(
    ("line", "options"),
    [(b"a|||b\n", {}), (b"a\tb\n", {}), (b'["a","b"]\n', {}), (b"a,b\r\n", {"input_format": "csv"})],
)
@pytest.mark.parametrize("blanks", [0, 1])
def test_a_pipe_is_answered_without_reading_ahead(monkeypatch, line, options, blanks):
    reader, writer = os.pipe()
    os.set_blocking(reader, False)  # a read that would hang looks like the end, and fails the test
    with os.fdopen(reader) as stdin, os.fdopen(writer, "wb", 0) as pipe:
        monkeypatch.setattr("sys.stdin", stdin)
        chunks, pair = CorpusFile("-", **options).chunks(), (["a"], ["b"])
        steps = [(b"\n", [([], [])])] * blanks
        steps += [(line, [pair]), (line * 2 + line[:2], [pair] * 2), (line[2:], [pair])]
        for sent, pairs in steps:
            pipe.write(sent)
            assert list(next(chunks)) == pairs
        pipe.close()
        assert not list(chunks)


def test_a_file_comes_in_bounded_chunks_that_know_their_lines(tmp_path, caplog):
    (tmp_path / "text").write_text("a ||| b\n" * 20_001 + "a |||\nbad\n")
    chunks = CorpusFile(str(tmp_path / "text")).chunks()
    assert len(next(chunks)) == 20_000
    assert usable_pairs(next(chunks)).tolist() == [True, False]
    assert "(line 20002)" in caplog.text
    with pytest.raises(FstalignError, match="line 20003"):
        next(chunks)


def test_pairs_before_a_bad_byte_are_kept(tmp_path):
    (tmp_path / "en").write_bytes(b"a\nb\nc\n")
    (tmp_path / "fr").write_bytes(b"x\ny\n\xe9\n")
    chunks = CorpusFile(str(tmp_path / "en"), str(tmp_path / "fr")).chunks()
    assert len(next(chunks)) == 2
    with pytest.raises(FstalignError, match="fr, line 3"):
        next(chunks)
