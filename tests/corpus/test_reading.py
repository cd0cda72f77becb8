import io

import pytest

from fstalign import FstalignError, read_corpus

PAIRS = [(["The", "tea"], ["Le", "thé"]), ([], []), (["a", "|"], []), (["b"], ["c"])]
JOINED = "The  tea ||| Le\tthé\n \na | |||\nb|||c\n"


def write(path, text):
    path.write_bytes(text.encode())
    return path


@pytest.fixture(params=[("", "\n"), ("\ufeff", "\r\n"), ("", "\r")], ids=["unix", "windows", "old mac"])
def saved(request):
    mark, ending = request.param
    return lambda text: mark + text.replace("\n", ending)


def test_one_file(tmp_path, saved):
    assert list(read_corpus(write(tmp_path / "both", saved(JOINED)))) == PAIRS


def test_two_files(tmp_path, saved, caplog):
    source = write(tmp_path / "en", saved("The tea\n\na |\nb\n"))
    assert list(read_corpus(source, write(tmp_path / "fr", "Le thé\n\n\nc"))) == PAIRS
    assert not caplog.messages


def test_standard_input_is_utf8_in_any_locale(monkeypatch, saved):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(saved(JOINED).encode()), "ascii"))
    corpus = read_corpus("-")
    assert (list(corpus), corpus.name) == (PAIRS, "standard input")


def test_stray_carriage_returns_do_not_shift_the_pairs(tmp_path):
    corpus = read_corpus(write(tmp_path / "en", "a\rb\nc\n"), write(tmp_path / "fr", "x\ny\rz\n"))
    assert list(corpus) == [(["a", "b"], ["x"]), (["c"], ["y", "z"])]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a b", r"no '\|\|\|' in 'a b'\. Write 'source \|\|\| target'"),
        ("a,b", "no '"),
        ("a ||| b ||| 0-0", "2 separators .* Keep one"),
    ],
)
def test_a_line_needs_exactly_one_separator(tmp_path, line, message):
    with pytest.raises(FstalignError, match=f"both, line 2: {message}"):
        read_corpus(write(tmp_path / "both", f"a ||| b\n{line}\n"))


@pytest.mark.parametrize("order", [1, -1])
def test_unequal_files_are_named_with_their_lengths(tmp_path, order):
    paths = write(tmp_path / "long", "a\n" * 5), write(tmp_path / "short", "b\n" * 2)
    with pytest.raises(FstalignError, match=r"long, line 3: this file has 5 lines, but .*short has 2\. Both"):
        read_corpus(*paths[::order])


def test_standard_input_cannot_be_both_files():
    with pytest.raises(FstalignError, match="only one of the two"):
        read_corpus("-", "-")


def test_a_joined_file_given_as_one_side_is_warned_of(tmp_path, caplog):
    read_corpus(write(tmp_path / "one", "a ||| b\n"), write(tmp_path / "two", "c ||| d\n"))
    [warning] = caplog.messages
    assert "one, line 1: '|||' is read as a word" in warning
