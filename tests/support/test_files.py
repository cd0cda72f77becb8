import bz2
import gzip
import importlib
import io
import lzma
import os
import resource
import stat
import sys
import tracemalloc

import pytest

from fstalign import FstalignError
from fstalign.formats.lines import TextFile, read_lines
from fstalign.formats.writing import write_atomically

zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")

STREAMS = b"a ||| b\n", b"c ||| d\n" * 20, b"e ||| f\n"


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (b"", []),
        (b"\n", [""]),
        (b"a\n\nb", ["a", "", "b"]),
        (b"a\r\n\r\nb\r\n", ["a", "", "b"]),
        (b"a\r\r\nb\r\r\n", ["a", "b"]),
        (b"a\r\rb\r", ["a", "", "b"]),
        (b"a\rb\n", ["a", "b"]),
        (b"a\rb\nc\rd\n", ["a\rb", "c\rd"]),
        (b"a\nc\rd", ["a", "c\rd"]),
        (b"\xef\xbb\xbfa\n\xef\xbb\xbfb\n", ["a", "b"]),
        ("a\u2028b\x85c\x0cd\n".encode(), ["a\u2028b\x85c\x0cd"]),
    ],
)
def test_what_ends_a_line(tmp_path, content, lines):
    (tmp_path / "text").write_bytes(content)
    assert list(read_lines(tmp_path / "text")) == lines


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_a_compressed_file_is_read_only_if_whole(tmp_path, suffix, module):
    path, packed = tmp_path / f"text.{suffix}", module.compress("é\nb\n".encode())
    path.write_bytes(packed)
    assert list(read_lines(path)) == ["é", "b"]
    path.write_bytes(packed[:-6])
    with pytest.raises(FstalignError, match=rf"text\.{suffix}: cannot be read"):
        list(read_lines(path))


@pytest.mark.parametrize("module", [gzip, lzma, bz2])
@pytest.mark.parametrize("padding", [0, 4, 600_000])
def test_every_stream_of_a_file_is_read(tmp_path, module, padding):
    (tmp_path / "text").write_bytes(b"".join(module.compress(line) + bytes(padding) for line in STREAMS))
    assert list(read_lines(tmp_path / "text")) == b"".join(STREAMS).decode().splitlines()


@pytest.mark.parametrize("module", [gzip, lzma, bz2, zstd])
def test_no_damage_to_a_later_stream_drops_lines_in_silence(tmp_path, module):
    first, second, third = map(module.compress, STREAMS)
    flipped = (second[:at] + bytes([second[at] ^ 0x55]) + second[at + 1 :] for at in range(len(second)))
    for rest in *(each + third for each in flipped), *(second[:end] for end in range(1, len(second))):
        (tmp_path / "text").write_bytes(first + rest)
        try:
            lines = list(read_lines(tmp_path / "text"))
        except FstalignError:
            continue
        assert lines[-1].endswith("e ||| f")  # Without a checksum, zstd cannot see a changed letter.


def test_a_code_page_is_refused_with_a_cure(tmp_path):
    (tmp_path / "text").write_bytes("tea\nthé\n".encode("cp1252"))
    with pytest.raises(FstalignError, match=r"text, line 2: byte 0xe9 .*'thé'.*--encoding cp1252.*iconv"):
        list(read_lines(tmp_path / "text"))


@pytest.mark.parametrize(("name", "message"), [("absent", "absent: no such file"), (".", "cannot be read")])
def test_what_is_no_file_is_refused(tmp_path, name, message):
    with pytest.raises(FstalignError, match=message):
        list(read_lines(tmp_path / name))


def test_an_interrupted_write_leaves_only_the_old_file(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), write_atomically(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_replacing_keeps_the_mode_and_a_symbolic_link(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.write_bytes(b"old")
    path.chmod(0o640)
    link.symlink_to(path)
    with write_atomically(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o640)


def test_a_named_pipe_is_written_through(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with write_atomically(tmp_path / "pipe") as stream:
            stream.write(b"links")
        assert reader.read() == b"links"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent/out", "cannot be written"),
        (".", "cannot be written"),
        ("new/", "names a folder"),
        ("in", "both an input and the output"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(tmp_path, name, message):
    (tmp_path / "in").write_bytes(b"text")
    with (
        pytest.raises(FstalignError, match=message),
        write_atomically(f"{tmp_path}/{name}", [tmp_path / "in"]),
    ):
        pytest.fail("the work began")


def test_a_full_disk_keeps_the_old_file(tmp_path):
    path, limits = tmp_path / "out", resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_bytes(b"old")
    with pytest.raises(FstalignError, match=r"out: cannot be written .* with room"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))  # the kernel then fails the write
        try:
            with write_atomically(path) as stream:
                stream.write(b"new" * 100)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_an_interrupt_while_syncing_leaves_no_file(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt), write_atomically(tmp_path / "out") as stream:
        stream.write(b"new")
    assert not list(tmp_path.iterdir())


def test_text_is_written_to_a_terminal(monkeypatch):
    screen, terminal = os.openpty()
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(terminal, "w") as stdout:
        monkeypatch.setattr("sys.stdout", stdout)
        with write_atomically("-") as stream:
            stream.write(b"text")
        assert shown.read(4) == b"text"


@pytest.mark.parametrize("module", [gzip, lzma, bz2])
def test_compression_is_known_without_a_suffix(monkeypatch, module):
    joined = module.compress(b"a\n") + module.compress(b"b\n")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(joined)))
    assert list(read_lines("-")) == ["a", "b"]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["\ufeff", ""])
@pytest.mark.parametrize("first", ["", "мой дом"])
def test_wide_encodings_are_read_and_a_guess_is_announced(tmp_path, caplog, encoding, mark, first):
    (tmp_path / "text").write_bytes(f"{mark}{first}\nle thé\n".encode(encoding))
    assert list(read_lines(tmp_path / "text")) == [first, "le thé"]
    assert (f"read as {encoding.upper()}" in caplog.text) == (not mark)


def test_the_likely_code_page_is_named_and_can_be_given(tmp_path):
    line = "Сегодня мы читаем новую книгу о городе, в котором жили наши родители ."
    (tmp_path / "text").write_bytes(line.encode("cp1251"))
    with pytest.raises(FstalignError, match="--encoding cp1251"):
        list(read_lines(tmp_path / "text"))
    assert list(TextFile(tmp_path / "text", "cp1251")) == [line]


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"\xc3\xa9\n\xe9\n", None, "line 2: .*though the rest is"),
        (b"\xe9 \xc3\xa9 \xc3\xa9\n", None, "line 1: .*though the rest is"),
        (b"a\nb\x81\n", "cp1252", "line 2: byte 0x81 is not cp1252"),
        ("a\nb".encode("utf-16")[:-1], None, "line 2: .*whole"),
        (b"a", "klingon", "unknown encoding"),
        (b"a", "base64", "unknown encoding"),
        (b"\x7fELF\2\1\1" + bytes(99), None, "line 1: this is binary"),
        (b"PK\3\4", None, "save the sheet as CSV"),
        (b"\x28\xb5\x2f\xfd", None, "cannot be read"),
    ],
)
def test_bad_bytes_are_explained(tmp_path, content, encoding, message):
    (tmp_path / "text").write_bytes(content)
    with pytest.raises(FstalignError, match=message):
        list(TextFile(tmp_path / "text", encoding))


@pytest.mark.parametrize(("start", "line"), [(b"", 1), (b"a\n", 2)])
def test_an_endless_line_is_refused_in_bounded_memory(tmp_path, start, line):
    (tmp_path / "text").write_bytes(gzip.compress(start) + gzip.compress(b"a" * 2**20) * 200)
    tracemalloc.start()
    with pytest.raises(FstalignError, match=f"line {line}: no line end within 16 MB"):
        list(read_lines(tmp_path / "text"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80 * 2**20


def test_a_compression_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("fstalign.formats.streams.ALWAYS_UNPACKED", 1000)
    (tmp_path / "text").write_bytes(bz2.compress(b"\n" * 100_000))
    with pytest.raises(FstalignError, match="over 500 times its size"):
        list(read_lines(tmp_path / "text"))


def test_a_long_file_with_only_carriage_returns_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("fstalign.formats.lines.LONGEST_LINE", 20)
    monkeypatch.setattr("fstalign.formats.streams.BLOCK_SIZE", 7)
    (tmp_path / "text").write_bytes(b"ab\r" * 200)
    assert list(read_lines(tmp_path / "text")) == ["ab"] * 200


def test_blocks_hold_whole_lines(tmp_path, monkeypatch):
    monkeypatch.setattr("fstalign.formats.streams.BLOCK_SIZE", 100)
    (tmp_path / "text").write_bytes(b"abcdef\n" * 99 + b"abcdef")
    blocks = list(TextFile(tmp_path / "text").blocks())
    assert b"".join(blocks) == b"abcdef\n" * 100
    assert len(blocks) > 1 and all(block.endswith(b"\n") for block in blocks)
