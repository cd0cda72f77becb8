"""Headers, columns, ids and wrappers. The sample text is model-written."""

import csv
import io
import logging

import pytest
from hypothesis import given, strategies as st

from fstalign import CorpusFile, FstalignError, read_corpus
from fstalign.data import chunks
from fstalign.data.screening import usable_pairs

ROWS = [("the blue house", "la maison bleue"), ("the cat", "le chat"), ("the red car", "la voiture rouge")]
PAIRS = [(source.split(), target.split()) for source, target in ROWS]


def lines(form):
    return "".join(form.format(*row, n=number) + "\n" for number, row in enumerate(ROWS))


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.WARNING, "fstalign")


@pytest.mark.parametrize(
    "form",
    [
        "eng\tfra\t{}\t{}",
        "eng;fra;{};{}",
        "en\tfr_CA\t{}\t{}",
        "quy_Latn\tspa_Latn\t{}\t{}",
        "{n}\t{}\t1{n}\t{}",
        "1.0{n}\t{}\t{}",
        "https://a.example/{n}\thttps://b.example/{n}\t{}\t{}",
        "{}\t{}\t0-0 1-1",
        "doc-{n}\teng\t{}\tfra\t{}",
    ],
)
def test_the_two_columns_of_sentences_are_found_and_announced(saved, caplog, form):
    assert list(read_corpus(saved("c.tsv", lines(form)))) == PAIRS
    [warning] = caplog.messages
    assert "are read as source and target" in warning


def test_a_row_of_language_codes_is_no_header_among_its_like(saved, caplog):
    assert list(read_corpus(saved("c.tsv", lines("eng\tfra\t{}\t{}")), columns="3,4")) == PAIRS
    assert len(read_corpus(saved("c.tsv", "eng\tfra\ta b\tc\neng\tdeu\td\te f\n"), columns="3,4")) == 2
    assert len(read_corpus(saved("c.tsv", "eng\tfra\ta b\tc\n"), columns="3,4")) == 1
    assert not caplog.messages


@pytest.mark.parametrize(
    "header",
    [
        "en hau",
        "en id",
        "quy ayr",
        "ger fre",
        "eng_Latn zh-Hans-CN",
        "English Tigrinya",
        "Deutsch 日本語",
        "text_en text_wo",
    ],
)
def test_any_language_makes_a_header(saved, caplog, header):
    assert list(read_corpus(saved("c.tsv", header.replace(" ", "\t") + "\n" + lines("{}\t{}")))) == PAIRS
    [warning] = caplog.messages
    assert "line 1 is taken for a header" in warning


@pytest.mark.parametrize("name", ["id", "key", "no", "ref"])
def test_a_column_of_keys_is_no_language(saved, name):
    assert list(read_corpus(saved("c.csv", f"{name},English (US),hau\n" + lines("k,{},{}")))) == PAIRS


@pytest.mark.parametrize("row", ["yes\toui", "Dog\tSol", "the\tdie"])
def test_everyday_words_make_no_header(saved, row):
    assert len(read_corpus(saved("c.tsv", f"{row}\n" + lines("{}\t{}")))) == 4


def test_a_certain_header_is_not_warned_of(saved, caplog):
    assert list(read_corpus(saved("c.tsv", "source\ttarget\n" + lines("{}\t{}")))) == PAIRS
    assert not caplog.messages


def test_quoted_cells_with_spaces_at_their_edges(saved):
    path = saved("c.tsv", 'source\ttarget\n"she said ""yes"" today "\t"oui "\n" we said ""no"""\t" non"\n')
    assert list(read_corpus(path)) == list(read_corpus(path, input_format="csv"))
    assert read_corpus(path)[1] == (["we", "said", '"no"'], ["non"])


CELLS = st.text('ab é,;"\n\t|', max_size=8).map("x{}".format)


@given(
    rows=st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_is_the_same_however_it_is_saved(tmp_path_factory, rows, delimiter, quoting, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("source", "target"), *rows])
    path = tmp_path_factory.getbasetemp() / ("table.tsv" if delimiter == "\t" else "table.csv")
    path.write_bytes(text.getvalue().encode(encoding))
    assert list(read_corpus(path)) == [(source.split(), target.split()) for source, target in rows]


@pytest.mark.parametrize(("name", "mark"), [("c.tsv", "\t"), ("c.tsv.gz", "\t"), ("c.csv", ","), ("c", "\t")])
@pytest.mark.parametrize("target", ["accueil ||| nouvelles", "accueil"])
def test_a_separator_inside_a_cell_is_text(saved, name, mark, target):
    corpus = read_corpus(saved(name, f"home ||| news{mark}{target}\nthe cat{mark}le chat\n"))
    assert list(corpus) == [(["home", "|||", "news"], target.split()), PAIRS[1]]


@pytest.mark.parametrize(
    "form", ["{n}\t{}", "GEN 1:{n}\t{}", "doc_{n}\t{}", "<s snum=000{n}> {} </s>", '<seg id="{n}">{}</seg>']
)
@pytest.mark.parametrize("bulk_bytes", [1, 10**6])
def test_ids_and_wrappers_are_dropped_with_a_notice(saved, caplog, monkeypatch, form, bulk_bytes):
    monkeypatch.setattr(chunks, "_BULK_BYTES", bulk_bytes)
    source, target = form.replace("{}", "{0}"), form.replace("{}", "{1}")
    assert list(read_corpus(saved("en", lines(source)), saved("fr", lines(target)))) == PAIRS
    assert ["is dropped" in message for message in caplog.messages] == [True, True]
    assert list(CorpusFile(saved("both", lines(f"{source} ||| {target}")))) == PAIRS


@pytest.mark.parametrize(("header", "keys"), [("id\ttext\n", "123"), ("", ["a.open", "a.save", "quit"])])
def test_ids_under_a_header_or_with_no_digit(saved, header, keys):
    source, target = (
        header + "".join(f"{key}\t{row[side]}\n" for key, row in zip(keys, ROWS, strict=True))
        for side in (0, 1)
    )
    assert list(read_corpus(saved("en", source), saved("fr", target))) == PAIRS


def test_sgml_structure_is_no_pair(saved):
    paths = (
        saved(name, '<srcset setid="x">\n<doc docid="1">\n<p>\n' + lines(form) + "</p>\n</doc>\n</srcset>\n")
        for name, form in (("en", '<seg id="{n}">{0}</seg>'), ("fr", '<seg id="{n}">{1}</seg>'))
    )
    assert list(read_corpus(*paths)) == PAIRS


def test_a_tab_after_a_word_is_a_space(saved):
    assert read_corpus(saved("en", "the\tcat\n"), saved("fr", "le\tchat\n"))[0] == PAIRS[1]


def test_ids_that_fall_out_of_step_are_refused(saved):
    with pytest.raises(FstalignError, match=r"fr, line 2: the id is 3, but .*en has 2"):
        read_corpus(saved("en", "1\ta\n2\tb\n"), saved("fr", "1\tx\n3\ty\n"))


@pytest.mark.parametrize(("bulk_bytes", "tokenize"), [(1, False), (10**6, False), (10**6, True)])
def test_a_merged_verse_gets_no_links(saved, caplog, monkeypatch, bulk_bytes, tokenize):
    monkeypatch.setattr(chunks, "_BULK_BYTES", bulk_bytes)
    paths = saved("en", "a\nb\n<range> \nd\n"), saved("fr", "x y\n<range>\n<range>\nz\n")
    corpus = read_corpus(*paths, tokenize=tokenize)
    assert list(corpus) == [(["a"], ["x", "y"]), (["b"], []), ([], []), (["d"], ["z"])]
    assert usable_pairs(corpus).tolist() == [True, False, False, True]
    [warning] = caplog.messages
    assert "line 2: <range> marks a verse" in warning


@pytest.mark.parametrize("control", ["\0", "\x07", "\x1b", "\x7f", "\x92"])
@pytest.mark.parametrize("line", [1, 3])
@pytest.mark.parametrize("bulk_bytes", [1, 10**6])
def test_a_control_character_is_named_with_its_line(saved, caplog, monkeypatch, control, line, bulk_bytes):
    monkeypatch.setattr(chunks, "_BULK_BYTES", bulk_bytes)
    text = "the cat ||| le chat\n" * (line - 1) + f"the{control} cat ||| le chat\n" * 2
    assert len(read_corpus(saved("c", text))) == line + 1
    [warning] = caplog.messages
    assert f"line {line}: the control character U+{ord(control):04X}" in warning
