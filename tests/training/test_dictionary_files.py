"""The sample text is model-written."""

import pytest

from fstalign import FstalignError, count_lexicon
from fstalign.formats.dictionaries import dictionary_rows, read_dictionary


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.csv", "english,french\nhouse,maison\nice cream,glace\n"),
        ("d", "house,maison\nice cream,glace\n"),
        ("d", '"house";"maison"\n"ice cream";"glace"\n'),
        ("d.tsv.gz", '"house"\t"maison"\n"ice cream"\tglace\t\n'),
        ("d.csv", "Glossary\n\nid;Target;Source;Note\n1;maison;house;a noun\n2;glace;ice cream;\n"),
        ("d", "sep=|\nen|hau\nhouse|maison\nice cream|glace\n"),
        ("d", "house ||| maison\nice cream ||| glace\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_dictionary_is_read_as_any_table(saved, name, text, encoding):
    rows = [fields for _, fields in dictionary_rows(saved(name, text.encode(encoding)))]
    assert rows == [["house", "maison"], ["ice cream", "glace"]]


def test_weights_and_the_notice_of_a_header(saved, caplog):
    assert list(read_dictionary(saved("d.csv", "en;fr;w\nhouse;maison;2,5\n"))) == [("house", "maison", 2.5)]
    assert "line 1 is taken for a header" in caplog.text
    assert list(read_dictionary(saved("d", "dog\tsol\n"))) == [("dog", "sol", 0.3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("en,fr,de\na,b,c\n", "line 1: which two"),
        ("en,fr\na,b\nc,d,e\n", "line 3: 3 cells"),
        ('a,b\n"c,d\n', "line 2"),
    ],
)
def test_a_bad_table_is_named(saved, text, message):
    with pytest.raises(FstalignError, match=message):
        read_dictionary(saved("d.csv", text))


@pytest.mark.parametrize(
    ("format", "direction"),
    [
        *((format, "forward") for format in ("tsv", "csv", "moses", "fast-align")),
        ("tsv", "reverse"),
        ("csv", "reverse"),
    ],
)
def test_a_written_lexicon_is_a_dictionary(tmp_path, format, direction):
    words = ["house", '"', '""', '"a"', ",", ";", "=1", "-", "'s", "en"]
    pairs = [(f"{word} unlinked", f"{word}{end} lone") for word in words for end in ("", "x")]
    table = count_lexicon(pairs, [[(0, 0)]] * len(pairs), direction=direction)
    table.write(tmp_path / "lexicon", format=format)
    expected = {(a, b)[:: 1 if direction == "forward" else -1]: value for a, b, value in table if a and b}
    found = {(source, target): weight for source, target, weight in read_dictionary(tmp_path / "lexicon")}
    assert found == pytest.approx(expected, rel=1e-4)
