import bz2
import gzip
import lzma
import os
import stat

import pytest

from fstalign import FstalignError
from fstalign.support.files import read_lines, write_atomically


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
