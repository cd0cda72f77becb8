"""Workbooks, Parquet, compression and folders. The sample text is model-written."""

import gzip
import io
import lzma
import random
import sys
import zipfile

import openpyxl
import pytest

import fstalign
from fstalign import FstalignError, read_corpus
from fstalign.data.classes import read_classes
from fstalign.formats.dictionaries import read_dictionary
from fstalign.formats.writing import write_atomically

zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")

PAIRS = [(["the", "tea"], ["le", "thé"]), (["12"], ["douze"])]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for place, rows in enumerate(sheets):
        sheet = book.create_sheet() if place else book.active
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def altered(content, change):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return stream.getvalue()


def parquet(columns, **options):
    arrow, stream = pytest.importorskip("pyarrow"), io.BytesIO()
    pytest.importorskip("pyarrow.parquet").write_table(arrow.table(columns), stream, **options)
    return stream.getvalue()


BOOK = workbook(
    [["My list"], [], ["id", "English", "French"], [1, "the\ntea", "le thé", "note"], [2, 12, "douze"], [" "]]
)


@pytest.mark.parametrize("name", ["c.xlsx", "c.csv", "c.xlsx.gz"])
def test_a_workbook_is_known_by_its_content(saved, name):
    assert list(read_corpus(saved(name, BOOK))) == PAIRS


def test_a_workbook_in_a_pipe(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(BOOK)))
    assert list(read_corpus("-")) == PAIRS


def test_empty_cells_keep_their_place_and_other_sheets_are_named(saved, caplog):
    path = saved("c.xlsx", workbook([], [["a", "b"], ["c"], [], [None, "d"]], [["x", "y"]]))
    assert list(read_corpus(path)) == [(["a"], ["b"]), (["c"], []), ([], []), ([], ["d"])]
    assert "reading only the sheet 'Sheet1' of 2" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 3_000_000, "unpacks to 2 MB"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "entity 'b'"),
        (lambda xml: xml.replace(b"<sheetData>", b"<a>" * 200), "over 100 deep"),
        (lambda xml: xml.replace(b'<row r="5"', b'<row r="999999999"'), "over 1,048,576 rows"),
        (lambda xml: xml[:-200], "not a whole xlsx"),
    ],
)
def test_a_hostile_workbook_is_refused(saved, monkeypatch, change, message):
    monkeypatch.setattr("fstalign.formats.streams.ALWAYS_UNPACKED", 1_000_000)
    with pytest.raises(FstalignError, match=rf"c\.xlsx: .*{message}"):
        read_corpus(saved("c.xlsx", altered(BOOK, change)))


@pytest.mark.parametrize(
    "columns",
    [
        {"target": ["le thé", "douze"], "source": ["the tea", "12"]},
        {"id": ["a", "b"], "translation": [{"en": "the tea", "fr": "le thé"}, {"en": "12", "fr": "douze"}]},
        {"n": [1, 2], "a": [["the", "tea"], ["12"]], "b": [["le", "thé"], ["douze"]]},
    ],
)
def test_parquet(saved, columns):
    assert list(read_corpus(saved("c.parquet", parquet(columns)))) == PAIRS


def test_parquet_that_repeats_one_large_value_is_refused(saved, monkeypatch):
    monkeypatch.setattr("fstalign.formats.streams.ALWAYS_UNPACKED", 1_000_000)
    content = parquet({"a": ["a" * 10_000] * 2000, "b": ["b"] * 2000}, compression="zstd")
    with pytest.raises(FstalignError, match="over 500 times its size"):
        read_corpus(saved("c.parquet", content))


def test_no_damaged_byte_of_a_parquet_file_ends_the_process(saved):
    whole, refused = parquet({"a": ["x"], "b": [["y", "z"]]}), 0
    for place in range(len(whole)):
        try:
            read_corpus(saved("damaged", whole[:place] + b"\0" + whole[place + 1 :]))
        except FstalignError:
            refused += 1
    assert refused


def test_parquet_without_its_library_gives_the_command(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(FstalignError, match=r"pip install 'fstalign\[parquet\]'"):
        read_corpus(saved("c.parquet", b"PAR1\x15"))


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_a_damaged_binary_table_is_read_or_refused_by_name(saved, kind):
    whole, draw, refused = BOOK if kind == "xlsx" else parquet({"a": ["x"], "b": ["y"]}), random.Random(1), 0
    for _ in range(100):
        content = bytearray(whole)
        content[draw.randrange(len(whole))] = draw.randrange(256)
        try:
            read_corpus(saved("damaged", bytes(content)))
        except FstalignError as error:
            assert "damaged" in str(error)
            refused += 1
    assert refused


@pytest.mark.parametrize(
    "write", [lambda table: workbook([list(table), *zip(*table.values(), strict=True)]), parquet]
)
def test_other_tables_may_be_binary_too(saved, write):
    assert list(read_dictionary(saved("d", write({"en": ["tea"], "fr": ["thé"], "weight": [2]})))) == [
        ("tea", "thé", 2)
    ]
    assert read_classes(saved("c", write({"word": ["tea"], "class": [3]})), ["tea"], str).tolist() == [3]
    assert fstalign.read_links(saved("g", write({"id": [7], "links": ["0-1"]}))) == [{(0, 1)}]


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("XZ", lzma), ("zst", zstd)])
def test_an_output_is_compressed_as_its_name_says(tmp_path, trained, suffix, module):
    path, model = tmp_path / f"links.{suffix}", tmp_path / f"model.{suffix}"
    fstalign.write_links([[(0, 1)], []], path)
    assert module.decompress(path.read_bytes()) == b"0-1\n\n"
    assert fstalign.read_links(path) == [{(0, 1)}, set()]
    trained().save(model)
    assert module.decompress(model.read_bytes())
    assert fstalign.load(model).align("the house", "la maison") == trained().align("the house", "la maison")


def test_zstd_in_several_frames_cut_off_or_too_dense(saved, monkeypatch):
    content = (
        b"\x50\x2a\x4d\x18\0\0\0\0"
        + zstd.compress("the tea\tle thé\n".encode())
        + zstd.compress(b"12\tdouze\n")
    )
    assert list(read_corpus(saved("c", content))) == PAIRS
    with pytest.raises(FstalignError, match="cannot be read"):
        read_corpus(saved("c", content[:-3]))
    monkeypatch.setattr("fstalign.formats.streams.ALWAYS_UNPACKED", 1000)
    with pytest.raises(FstalignError, match="over 500 times"):
        read_corpus(saved("c", zstd.compress(b"\n" * 1_000_000)))


def test_a_folder_or_a_pattern_is_read_in_order(saved, tmp_path):
    saved("part10.tsv", "source\ttarget\nc\tz\n")
    saved("part2.txt.gz", "b ||| y")
    saved("part1.jsonl", '["a", "x"]\n')
    saved("README.md", "About this.")
    saved(".hidden", "bad")
    expected = [([source], [target]) for source, target in ("ax", "by", "cz")]
    assert list(read_corpus(tmp_path)) == list(fstalign.CorpusFile(f"{tmp_path}/part*")) == expected
    with (
        pytest.raises(FstalignError, match="both an input"),
        write_atomically(tmp_path / "part10.tsv", [tmp_path]),
    ):
        pytest.fail("the work began")


def test_patterns_for_two_sides(saved, tmp_path):
    for name in ("1.en", "1.fr", "2.en", "2.fr", "[1].en"):
        saved(name, name)
    assert list(read_corpus(tmp_path / "?.en", tmp_path / "?.fr")) == [
        (["1.en"], ["1.fr"]),
        (["2.en"], ["2.fr"]),
    ]
    assert read_corpus(tmp_path / "[1].en", tmp_path / "1.fr")[0][0] == ["[1].en"]
    with pytest.raises(FstalignError, match=r"names 3 files, but .* names 2"):
        read_corpus(tmp_path / "*.en", tmp_path / "*.fr")
    with pytest.raises(FstalignError, match="no such file"):
        read_corpus(tmp_path / "*.de")


def test_a_folder_that_is_empty_or_changes_its_languages(saved, tmp_path, caplog):
    with pytest.raises(FstalignError, match="holds no corpus"):
        read_corpus(tmp_path)
    saved("a.csv", "en,fr\na,x\n")
    saved("b.csv", "fr,en\ny,b\n")
    read_corpus(tmp_path)
    assert "'fr' and 'en' follow pairs of 'en' and 'fr'" in caplog.text
    assert list(read_corpus(tmp_path, columns="en,fr")) == [(["a"], ["x"]), (["b"], ["y"])]
