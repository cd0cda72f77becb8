"""The kernels read what Python reads: the same words, chunks, warnings and errors."""

import logging
import os
import subprocess
import sys
import threading
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from fstalign import FstalignError, read_corpus
from fstalign.data import bulk, chunks, word_table
from fstalign.data.corpus import origin_of, sides_of
from fstalign.formats import streams
from fstalign.formats.corpora.source import CorpusSpec, PairSource

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
PIECES = [*"ab|é我😀\0 \t\r\x1c\x85\xa0«\u1680\u2003\u200b\u2028\u3000、\ufeff", " ", "abcdefg", "oh, ", "\r"]
SENTENCES = st.lists(st.sampled_from(PIECES), max_size=8).map("".join).map(str.encode)
JOINED = st.tuples(SENTENCES, SENTENCES).map(b"|||".join) | st.sampled_from([b"a ||| b", b"", b"\xc2\xa0"])
FAULTS = st.none() | st.tuples(st.integers(0, 30), st.sampled_from([b"a", b"a|||b|||c", b"\0\xff", b"|" * 6]))
SIZES = st.tuples(*[st.integers(1, most) for most in (80, 200, 12, 150, 6)])


def outcome(paths, in_chunks, sizes, bulk_bytes):
    block, round_bytes, chunk_pairs, chunk_characters, threads = sizes
    seen = []
    with ExitStack() as stack:
        for patch in (
            mock.patch.object(streams, "BLOCK_SIZE", block),
            mock.patch.multiple(bulk, _BYTES_A_ROUND=round_bytes, _PAIRS_A_ROUND=7, _FEWEST_PAIRS_A_CHUNK=1),
            mock.patch.multiple(word_table, _FIRST_WORDS=1, _FIRST_BYTES=1),
            mock.patch.multiple(chunks, _CHUNK_PAIRS=chunk_pairs, _CHUNK_CHARACTERS=chunk_characters),
            mock.patch.object(chunks, "_BULK_BYTES", bulk_bytes or 0),
            mock.patch.object(logging.getLogger("fstalign"), "warning", lambda *words: seen.append(words)),
        ):
            stack.enter_context(patch)
        source = PairSource(CorpusSpec(*paths))
        if bulk_bytes is None:
            source.has_plain_lines = lambda: False
        try:
            for corpus in (
                chunks.read_chunks(source, threads) if in_chunks else [chunks.read_whole(source, threads)]
            ):
                seen.append(vars(origin_of(corpus)))
                for side in sides_of(corpus):
                    seen.append((side.words, side.tokens.dtype, side.tokens.tolist(), side.starts.tolist()))
        except FstalignError as error:
            seen.append(str(error))
    return seen


def assert_paths_agree(folder, files, fault, sizes):
    if fault:
        files[fault[0] % len(files)].insert(*fault)
    paths = [folder / f"text{number}" for number in range(len(files))]
    for path, lines in zip(paths, files, strict=True):
        path.write_bytes(b"\n".join(lines))
    for in_chunks in (False, True):
        expected = outcome(paths, in_chunks, sizes, None)
        for bulk_bytes in (1, 60):
            assert outcome(paths, in_chunks, sizes, bulk_bytes) == expected


@SEEDED
@given(st.lists(JOINED, max_size=25), FAULTS, SIZES)
def test_joined_lines_are_read_alike(tmp_path_factory, lines, fault, sizes):
    assert_paths_agree(tmp_path_factory.getbasetemp(), [[b"a ||| b", *lines]], fault, sizes)


@SEEDED
@given(st.lists(st.tuples(SENTENCES, SENTENCES), max_size=25), FAULTS, SIZES)
def test_two_files_are_read_alike(tmp_path_factory, pairs, fault, sizes):
    files = [[pair[side] for pair in pairs] for side in (0, 1)]
    assert_paths_agree(tmp_path_factory.getbasetemp(), files, fault, sizes)


@pytest.mark.parametrize("line", [b"a", b"", b"a|||b|||c", b'["a|||", "b"]', b"a\tb", b"<tmx>|||"])
def test_the_first_line_is_judged_alike(tmp_path, line):
    assert_paths_agree(tmp_path, [[line, b"a ||| b", b"c"]], None, (50, 50, 5, 50, 1))


def test_every_character_splits_as_in_python():
    text = "a".join(chr(code) for code in range(sys.maxunicode + 1) if not 0xD800 <= code < 0xE000)
    data, table = np.frombuffer(text.encode(), np.uint8), word_table.WordTable()
    tokens, _ = table.number(data, np.array([[0, len(data)]]))
    words = table.words()
    assert [words[token] for token in tokens] == text.split()


def test_a_pipe_changes_path_as_its_pace_changes(monkeypatch):
    monkeypatch.setattr(chunks, "_BULK_BYTES", 50)
    reader, writer = os.pipe()
    os.set_blocking(reader, False)  # a read that would hang looks like the end, and fails the test
    with os.fdopen(reader) as stdin, os.fdopen(writer, "wb", 0) as pipe:
        monkeypatch.setattr("sys.stdin", stdin)
        arriving = chunks.read_chunks(PairSource(CorpusSpec("-")))
        for count in (1, 40, 2, 30, 30, 1):
            pipe.write(b"a ||| b\n" * count)
            assert list(next(arriving)) == [(["a"], ["b"])] * count
        pipe.write(b"bad\n")
        with pytest.raises(FstalignError, match="line 105"):
            next(arriving)


def test_two_pipes_from_one_writer_do_not_stall(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_BULK_BYTES", 1)
    pipes, corpora = [os.pipe(), os.pipe()], []
    paths = [f"/dev/fd/{reader}" for reader, _ in pipes]

    def write():
        for _ in range(500):
            for _, writer in pipes:
                os.write(writer, b"word " * 200 + b"\n")
        for _, writer in pipes:
            os.close(writer)

    for work in (write, lambda: corpora.append(read_corpus(*paths))):
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
    thread.join(60)
    assert list(map(len, corpora)) == [500]
    for reader, _ in pipes:
        os.close(reader)


def test_only_large_input_loads_numba(tmp_path):
    (tmp_path / "small").write_text("a ||| b\n" * 20_000)
    (tmp_path / "large").write_text("a ||| b\n" * 30_000)
    script = (
        "import sys; from fstalign.data.inputs import read_corpus\n"
        "for name in 'small', 'large': print(len(read_corpus(name)), 'numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True)
    assert done.stdout.split() == [b"20000", b"False", b"30000", b"True"]
