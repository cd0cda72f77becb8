"""The sample text is model-written."""

import pytest

from fstalign import CorpusFile, FstalignError, read_corpus
from fstalign.data.screening import usable_pairs

FILES = [
    ("c", b"a ||| b\nhome ||| news ||| accueil\nc ||| d\n"),
    ("c", b"a ||| b\nalone\nc ||| d\n"),
    ("c", b"a ||| b\nth\xe9 ||| tea\nc ||| d\n"),
    ("c", "a ||| b\n\ud800 ||| x\nc ||| d\n".encode("utf-16", "surrogatepass")),
    ("c.tsv", b"a\tb\nx\ty\tz\nc\td\n"),
    ("c.tsv", b"a\tb\n\xff\ty\nc\td\n"),
    ("c.csv", b'a,b\n"open,x\nc,d\n'),
    ("c.csv", b'a,b\n"x"y,z\n"c","d"\n'),
    ("c.jsonl", b'["a", "b"]\n["x", \n["c", "d"]\n'),
    ("c.jsonl", b'{"x": "a", "y": "b"}\n{"x": 1}\n{"x": "c", "y": "d"}\n'),
    ("c.po", b'msgid "a" \nmsgstr "b"\nmsgid "x"\nmsgstr "open\nmsgid "c"\nmsgstr "d"\n'),
]


@pytest.mark.parametrize(("name", "content"), FILES)
def test_a_bad_line_stops_the_run_unless_it_is_skipped(saved, caplog, name, content):
    path = saved(name, content)
    for read in (read_corpus, lambda path: list(CorpusFile(path))):
        with pytest.raises(FstalignError, match=r"line [24]: .*--skip-bad-lines"):
            read(path)
    corpus = read_corpus(path, skip_bad_lines=True)
    assert list(corpus) == [(["a"], ["b"]), ([], []), (["c"], ["d"])]
    assert usable_pairs(corpus).tolist() == [True, False, True]
    [warning] = caplog.messages
    assert "1 bad line left without links" in warning


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c", "x ||| y ||| z\na ||| b\nc ||| d\n"),
        ("c.tsv", "x\ty\tz\na\tb\nc\td\n"),
        ("c.jsonl", '[\n["a","b"]\n["c","d"]'),
    ],
)
def test_the_first_line_may_be_the_bad_one(saved, name, content):
    assert list(read_corpus(saved(name, content), skip_bad_lines=True)) == [
        ([], []),
        (["a"], ["b"]),
        (["c"], ["d"]),
    ]


def test_a_long_stream_has_one_warning(saved, caplog):
    chunks = list(CorpusFile(saved("c", "a ||| b\nbad\n" * 25_000), skip_bad_lines=True).chunks())
    assert [int(usable_pairs(chunk).sum()) for chunk in chunks] == [10_000, 10_000, 5_000]
    [warning] = caplog.messages
    assert "25,000 bad lines" in warning and "line 2:" in warning


def test_the_command_gives_a_line_for_each_line(run, model_path):
    text = "the cat ||| le chat\nhome ||| news ||| accueil ||| nouvelles\nthe dog ||| le chien\n"
    result = run("align", "-", "-m", model_path, "-q", "--skip-bad-lines", "--threads", "1", stdin=text)
    assert [bool(line) for line in result.stdout.splitlines()] == [True, False, True]
    assert result.stderr.count("warning:") == 1
