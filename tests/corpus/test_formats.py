"""The sample text is model-written."""

import pytest

from fstalign import FstalignError, read_corpus
from fstalign.data.screening import usable_pairs

PAIRS = [(["yes", ",", "tea"], ["oui", "thé"]), (["a", "b"], ["c"])]


def tmx(*units, top=""):
    body = "".join(
        "<tu>"
        + "".join(f'<tuv xml:lang="{tag}"><seg>{text}</seg></tuv>' for tag, text in unit.items())
        + "</tu>\n"
        for unit in units
    )
    return f'{top}<tmx version="1.4"><header srclang="en-US"/><body>\n{body}</body></tmx>'


@pytest.fixture
def read(tmp_path):
    def read(name, text, saved_as="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return read_corpus(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("c.tsv", "yes , tea ||| oui\tthé\na b|||c", {}),
        ("c", "yes , tea\toui thé\na b\tc\t\n", {}),
        ("c", '"yes , tea"\t"oui thé"\n"a b"\t"c"\n', {}),
        ("c", "1\toui thé\tyes , tea\n2\tc\ta b\n", {"columns": (3, 2)}),
        ("c.csv", '"yes , tea",oui thé\n"a\nb", "c"\n', {}),
        ("c.csv", "yes , tea;oui thé\na b;c\n", {}),
        ("c.csv", "sep=|\nyes , tea|oui thé\na b|c\n", {}),
        ("c.CSV", "\nMy list;;\n;;\nid;Target;Source\n1;oui thé;yes , tea\n2;c;a b\n", {}),
        ("c.csv", "My list\nEnglish;fr_CA\nyes , tea;oui thé\na b;c\n", {}),
        ("c", "Made;today\nSatz;Phrase\noui thé;yes , tea\nc;a b\n", {"columns": "phrase, satz"}),
        ("c", "A;B\nyes , tea;oui thé\na b;c\n", {"header": True, "input_format": "csv"}),
        ("c", '{"target": "oui thé", "source": "yes , tea"}\n{"source": ["a", "b"], "target": "c"}', {}),
        ("c", '["yes , tea", "oui thé"]\n["a b", "c"]', {}),
        (
            "c",
            '{"id": 1, "translation": {"en": "yes , tea", "fr": "oui thé"}}\n'
            '{"translation": {"fr": "c", "en": "a b"}}',
            {},
        ),
        (
            "c",
            tmx(
                {"fr": "oui thé", "EN-us": "yes <ph>&lt;br&gt;</ph>, <hi>tea</hi>"}, {"en": "a\nb", "fr": "c"}
            ),
            {},
        ),
        (
            "c",
            tmx(
                {"de": "ja", "en-US": "yes , tea", "fr": "oui thé"},
                {"en-GB": "a b", "fr": "c"},
                top='<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE tmx SYSTEM "absent.dtd">',
            ),
            {"columns": "en,fr", "saved_as": "latin-1"},
        ),
    ],
)
def test_every_layout_gives_the_same_pairs(read, name, text, options):
    assert list(read(name, text, **options)) == PAIRS


def test_quotation_marks_in_tsv_are_tokens(read):
    assert list(read("c", '" a "\t"b\nc"\td\n')) == [(['"', "a", '"'], ['"b']), (['c"'], ["d"])]


def test_a_first_row_of_language_codes_can_be_kept(read):
    assert [len(read("c", "de\ten\na\tb\n", header=header)) for header in (None, False)] == [1, 2]


def test_an_unknown_header_is_kept_and_warned_of(read, caplog):
    assert len(read("c.csv", "Satz,Phrase\nein kleines Haus,une petite maison\n")) == 2
    assert "give --header" in caplog.text


def test_blank_rows_keep_their_place_and_are_named_as_pairs(read, caplog):
    assert usable_pairs(read("c.csv", "en,fr\na,b\n\n,\nc,d\n")).tolist() == [True, False, False, True]
    assert "(pairs 2, 3)" in caplog.text


def test_each_of_two_files_may_have_its_own_encoding(tmp_path):
    (tmp_path / "fr").write_bytes("thé".encode("cp1252"))
    (tmp_path / "ru").write_bytes("чай".encode("cp1251"))
    assert list(read_corpus(tmp_path / "fr", tmp_path / "ru", encoding="cp1252,cp1251")) == [
        (["thé"], ["чай"])
    ]


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("c", "a,b\n", {}, "line 1: .*--input-format csv"),
        ("c", "a\tb\tc\n", {}, "line 1: .*--columns A,B from: 1 'a', 2 'b', 3 'c'"),
        ("c", "\na\tb\nc\n", {}, "line 3: 1 cell where the table has 2"),
        ("c.csv", 'en,fr\n"a\nb",c\nd,e,f\n', {}, "line 4: 3 cells"),
        ("c.csv", 'en,fr\n"a,b\nc,d\n', {}, "line 2: a quoted cell is broken"),
        ("c.csv", "en,fr,note\na,b,c,\n", {}, "line 2: 4 cells"),
        ("c.csv", "a,b;c\n", {}, "sep=;"),
        ("c.csv", "en,fr\na,b\n", {"columns": "en,de"}, "line 1: no column 'de'.*2 'fr'"),
        ("c.csv", "a,b\n", {"columns": "0,1"}, "no column '0'"),
        ("c.csv", "a,b\n", {"columns": "1"}, "two different"),
        ("c", "a ||| b\n", {"columns": "2,1"}, "no columns"),
        ("c", "a ||| b\n", {"input_format": "cvs"}, "Did you mean 'csv'"),
        ("c", '{"a": "x", "b": "y"}\n{"a": "x"}', {}, "line 2: no key 'b'"),
        ("c", '{"a": "x", "b": 3}', {}, "line 1: 'b' must be a string"),
        ("c", '{"a": "x", "b": "\\ud800"}', {}, "surrogate"),
        ("c.json", '[\n{"a": "x", "b": "y"}]', {}, "line 1: not JSON.*jq"),
        ("c.jsonl", "[" * 9999, {}, "line 1: not JSON"),
        ("c", tmx({"en": "a", "fr": "b", "de": "c"}), {}, "en, fr, de.*--columns"),
        ("c", tmx({"en": "a", "fr": "b"}), {"columns": "en,de"}, "no language 'de'"),
        ("c", tmx({"en": "a", "fr": "b"})[:-4], {}, "line 3: broken XML"),
        ("c", tmx({"en": "tea", "fr": "thé"}), {"saved_as": "cp1252"}, "line 2: byte 0xe9.*cp1252"),
        ("c", tmx({"en": "&a;"}, top='<!DOCTYPE tmx [<!ENTITY a "aa">]>'), {}, "entity 'a'"),
        ("c", tmx({"en": "&a;"}, top='<!DOCTYPE tmx [<!ENTITY a SYSTEM "c">]>'), {}, "entity 'a'"),
        ("c", tmx({"en": "&nbsp;"}, top='<!DOCTYPE tmx SYSTEM "c">'), {}, "line 2: the entity 'nbsp'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_ambiguous_or_broken_is_explained(read, name, text, options, message):
    with pytest.raises(FstalignError, match=message):
        read(name, text, **options)
