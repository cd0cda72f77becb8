"""A translation file comes back with only its targets changed. The sample text is model-written."""

import csv
import gzip
import io
import json
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from hypothesis import given, strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from fstalign import CorpusFile, FstalignError, TaggedText
from fstalign.formats.corpora.source import PairSource
from fstalign.tasks.tag_files import tagged_output
from tests.corpus.test_localisation import ARABIC, tmx, xliff, xliff1, xliff2

pytest.importorskip("icu4py")

SOURCE, TARGET, TAGGED = "the <b>blue</b> house", "la maison bleue", "la maison <b>bleue</b>"
CODED, CODED_TARGET = (text.replace("<b>", '<g id="1">').replace("</b>", "</g>") for text in (SOURCE, TAGGED))


@pytest.fixture(scope="session")
def written(trained, tmp_path_factory):
    """`written(suffix, content)` is what comes back from a file with that content."""
    folder = tmp_path_factory.mktemp("written")

    def write(suffix, content, mark_below=None, **options):
        path, output = folder / f"in.{suffix}", folder / f"out.{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        trained().write_tags(CorpusFile(path, **options), output, mark_below=mark_below)
        return output.read_bytes().decode() if isinstance(content, str) else output.read_bytes()

    return write


def with_target(path, text, confidence=1.0, mark_below=None):
    """The file after every target is set to `text`, so that the result does not depend on a model."""

    def place(pairs):
        return (
            TaggedText(text, re.findall("<[^>]*>|&lt;.*?&gt;|%p", text), [confidence])
            for _ in PairSource(pairs._spec)
        )

    return b"".join(tagged_output(CorpusFile(path), place, "same", mark_below)).decode()


ADDED = '<mrk mtype="x-sdl-added">{}</mrk>'
XML_WORDS = st.lists(
    st.sampled_from(
        [
            *("la ", "maison ", "bleue", " ", "é", "&#233;", "&#x1F600;", "&amp;", "&quot;", " > ", "\r\n"),
            *("<!-- <b> -->", "<?keep this?>", '<mrk mtype="x-sdl-deleted">chien</mrk>', ADDED.format("du")),
        ]
    ),
    max_size=8,
).map("".join)
CODES = ['<g id="1">', "</g>", "<x id='2' />", '<bpt id="3">&lt;i></bpt>', '<ept id="3">&lt;/i></ept>']
SOURCES = st.lists(st.sampled_from(["", "the ", "blue ", "house "]), min_size=6, max_size=6).map(
    lambda words: "".join(word + code for word, code in zip(words, [*CODES, ""], strict=True))
)
STORAGE = st.sampled_from(
    [("utf-8", ""), ("utf-8", "\ufeff"), ("utf-16-le", "\ufeff"), ("utf-16-be", "\ufeff"), ("cp1252", "")]
)


def assert_only_gained(old, new, tags):
    """Without the tags, `new` is `old` with at most a few more spaces."""
    for tag in tags:
        assert new.count(tag) == old.count(tag) + 1
    bare_old, bare_new = (re.sub("|".join(map(re.escape, tags)), "", text) for text in (old, new))
    assert re.fullmatch(" *".join(map(re.escape, bare_old)), bare_new)
    assert len(bare_new) - len(bare_old) <= 2 * len(tags)


@given(st.sampled_from([xliff1, xliff2, tmx]), SOURCES, XML_WORDS, XML_WORDS, STORAGE)
def test_xml_gains_only_the_codes_and_lxml_reads_them(written, write, source, before, after, storage):
    etree, (encoding, mark) = pytest.importorskip("lxml.etree"), storage
    target = f"{before} une {after}"
    body = write(source, target).replace("<mtc:matches>", '<mtc:matches xmlns:mtc="m">').split("?>\n")[-1]
    declared = {"cp1252": "windows-1252"}.get(encoding, encoding.removesuffix("-le").removesuffix("-be"))
    old = f'{mark}<?xml version="1.0" encoding="{declared}"?>\r\n<!-- é -->{body}\r\n'
    stored = written("xml", old.encode(encoding))
    new, start = stored.decode(encoding), old.rindex(target)
    assert new[:start] == old[:start]
    assert new.endswith(old[start + len(target) :])
    assert len(list(etree.fromstring(stored).iter("{*}g"))) == 2
    # A tracked change may be cut in two where a tag crosses it.
    resumed = r'</mrk>(<g id="1">|</g>)<mrk mtype="x-sdl-added">'
    assert_only_gained(*(re.sub(resumed, r"\1", text) for text in (old, new)), CODES)


@pytest.mark.parametrize(
    ("old", "text", "new"),
    [
        ("<![CDATA[a & b]]>", "&lt;b&gt;a&lt;/b&gt; &amp; b&lt;br&gt;", "<![CDATA[<b>a</b> & b<br>]]>"),
        ("<![CDATA[a b]]>", '<g id="1">a</g> b', '<g id="1"><![CDATA[a]]></g><![CDATA[ b]]>'),
        ("<![CDATA[a]]]]><![CDATA[> b]]>", "a]]&gt; b<x/>", "<![CDATA[a]]]]><![CDATA[> b]]><x/>"),
        ("a &#98;", "a &lt;b&gt;b&lt;/b&gt;", "a &lt;b&gt;&#98;&lt;/b&gt;"),
        ("<g id='1'>&#97;</g> <!---->b", 'a <g id="1">b</g>', '&#97; <!----><g id="1">b</g>'),
        (ADDED.format("a b"), '<g id="1">a</g> b', ADDED.format('<g id="1">a</g> b')),
        (ADDED.format("a") + " b", '<g id="1">a b</g>', f'<g id="1">{ADDED.format("a")} b</g>'),
        (
            "a " + ADDED.format("b c"),
            '<g id="1">a b</g> c',
            f'<g id="1">a {ADDED.format("b")}</g>{ADDED.format(" c")}',
        ),
        ("<hi>a b</hi> c", '<hi>a <g id="1">b</hi> c</g>', "<hi>a b</hi> c"),
    ],
)
def test_a_target_keeps_its_spelling(saved, old, text, new):
    assert with_target(saved("c.xlf", xliff1(CODED, old)), text) == xliff1(CODED, new)


def test_a_code_keeps_its_prefix_and_gains_no_declaration(written):
    source, target = (text.replace('id="1"', "mq:n='1'") for text in (CODED, CODED_TARGET))
    assert written("mqxliff", xliff1(source, TARGET)) == xliff1(source, target)


def test_a_prefix_that_only_the_source_declares_is_declared_in_the_target(written):
    etree = pytest.importorskip("lxml.etree")
    old = xliff1(CODED.replace("id=", "n:id="), TARGET).replace("<source>", '<source xmlns:n="N">')
    assert [code.get("{N}id") for code in etree.fromstring(written("xlf", old)).iter("{*}g")] == ["1", "1"]


def test_units_without_a_translation_stay_as_they_are(written):
    targets = ["", "<target/>", "<target> </target>", f"<alt-trans><target>{TARGET}</target></alt-trans>"]
    old = xliff("".join(f"<trans-unit><source>{CODED}</source>{each}</trans-unit>" for each in targets))
    assert written("xlf", old, mark_below=1) == old


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("{} {}", '<g id="8">{}</g> <ph id="9">br</ph>{}'),
        ("{}{}", '<g id="8">{}</g><ph id="9">br</ph>{}'),
        ('<g id="8">{} {}</g>', '<g id="8">{} {}</g>'),
    ],
)
def test_codes_outside_the_segments_come_back(written, old, new):
    marks = [f'<mrk mtype="seg" mid="{number}">chat</mrk>' for number in (1, 2)]
    source = '<g id="8">{}</g> <ph id="9">br</ph>{}'.format(*marks)
    unit = xliff(f"<trans-unit><source/><seg-source>{source}</seg-source><target>{{}}</target></trans-unit>")
    assert written("sdlxliff", unit.format(old.format(*marks))) == unit.format(new.format(*marks))


SEGMENTED = (
    '<trans-unit id="u" approved="yes" mq:status="Proofread"><source/><seg-source>'
    f'<mrk mtype="seg" mid="1">the cat</mrk> <mrk mtype="seg" mid="2">{CODED}</mrk></seg-source>'
    "<target state = 'final'>"
    '<mrk mtype="seg" mid="1">le chat</mrk> <mrk mtype="seg" mid="2">{}</mrk></target>'
    '<sdl:seg-defs><sdl:seg id="1" conf="Translated"/><sdl:seg id="2" /></sdl:seg-defs></trans-unit>'
)
MESSAGE = f'# A note.\n{{}}msgid "{SOURCE}"\nmsgstr "{{}}"\n'


@pytest.mark.parametrize(
    ("suffix", "old", "marks"),
    [
        (
            "sdlxliff",
            xliff(SEGMENTED.format(TARGET)),
            {"'final'": '"needs-review-translation"', '"yes"': '"no"', "Proofread": "PartiallyEdited"}
            | {'id="2" /': 'id="2" conf="Draft" /'},
        ),
        (
            "xlf",
            xliff2(CODED, TARGET),
            {"<segment>": '<segment state="initial" subState="fstalign:check-tags">'},
        ),
        ("tmx", tmx(CODED, TARGET), {'"fr">': '"fr"><prop type="x-needs-review">check tags</prop>'}),
        ("po", MESSAGE.format("", TARGET), {"msgid": "#, fuzzy\nmsgid"}),
        ("po", MESSAGE.format('#| msgid "old"\n', TARGET), {"#|": "#, fuzzy\n#|"}),
        ("po", MESSAGE.format("#, c-format\n", TARGET), {"#,": "#, fuzzy,"}),
        ("po", MESSAGE.format("#, fuzzy\n", TARGET), {}),
        (
            "csv",
            f"en;fr;note\r\nthe cat;le chat;a\r\n{SOURCE};{TARGET};b",
            {";note": ";note;needs-review", ";a": ";a;", ";b": ";b;check tags"},
        ),
        ("jsonl", json.dumps({"en": SOURCE, "fr": TARGET}), {"}": ', "needs-review": "check tags"}'}),
    ],
)
def test_each_format_marks_doubt_in_its_own_way(written, suffix, old, marks):
    new = old.replace(TARGET, CODED_TARGET if "<g" in old else TAGGED)
    assert written(suffix, old) == new
    for before, after in marks.items():
        new = new.replace(before, after)
    assert written(suffix, old, mark_below=1) == new
    assert written(suffix, new, mark_below=1) == new


TEXTS = st.lists(st.sampled_from(["la ", "maison ", "bleue", *'é"\\\n\t,;# ']), max_size=20).map(
    lambda pieces: "une " + "".join(pieces) + "."
)
LINK = ['<a href="x,y;z">', "</a>"]
LINKED = f"the {LINK[0]}blue{LINK[1]} house."


@given(TEXTS, st.sampled_from(["utf-8", "iso-8859-1"]), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_a_catalogue_gains_only_tags_and_gettext_reads_it(written, target, encoding, end, is_fuzzy):
    polib = pytest.importorskip("polib")
    catalogue = polib.POFile(wrapwidth=24)
    catalogue.metadata = {"Content-Type": f"text/plain; charset={encoding}"}
    catalogue.append(polib.POEntry(msgid=LINKED, msgstr=target, flags=["fuzzy"] * is_fuzzy, comment="é"))
    catalogue.append(polib.POEntry(msgid=SOURCE, msgstr=TARGET, obsolete=True))
    old = re.sub(r'"Content-Type:[^\\]*', f'"Content-Type: text/plain; charset={encoding}', str(catalogue))
    stored = written("po", old.replace("\n", end).encode(encoding))
    new = stored.decode(encoding)
    assert_only_gained(old.replace("\n", end), new, [tag.replace('"', '\\"') for tag in LINK])
    assert_only_gained(target, polib.pofile(new)[0].msgstr, LINK)
    if shutil.which("msgfmt"):
        subprocess.run(
            ["msgfmt", "--use-fuzzy", "-o", "-", "-"], input=stored, check=True, capture_output=True
        )


@pytest.mark.parametrize(
    ("flags", "source", "old", "text", "new"),
    [
        ("", r"\n<i/>a<b/>\n", r"\nb\n", "<i/>\nb\n<b/>", r"\n<i/>b<b/>\n"),
        ("", r"<i/>\na\n<b/>", r"\nb\n", "<i/>\nb\n<b/>", r"<i/>\nb\n<b/>"),
        ("", r"%p\na\n%p", r"\nb\n", "\n%pb%p\n", r"%p\nb\n%p"),
        ("#, c-format\n", "%d %p", "%d", "%d %p", "%d %p"),
        ("#, no-c-format\n", "%d %p", "%d", "%d %p", "%d"),
    ],
)
def test_a_message_keeps_the_rules_of_gettext(saved, flags, source, old, text, new):
    message = f'{flags}msgid "{source}"\nmsgstr "{{}}"\n'
    assert with_target(saved("c.po", message.format(old)), text) == message.format(new)


def test_every_plural_form_gets_the_tags_of_its_source(written):
    head = f'msgid ""\nmsgstr "Plural-Forms: nplurals=6; plural={ARABIC};\\n"\n\n'
    head += 'msgid "<i>one</i>"\nmsgid_plural "<b>many</b>"\n'
    forms = "".join(f'msgstr[{form}]\n"{{}}"\n' for form in range(6))
    old, new = ["caf\\303\\251"] * 6, [f"<{name}>caf\\303\\251</{name}>" for name in "iiibbb"]
    assert written("po", head + forms.format(*old)) == head + forms.format(*new)


@given(TEXTS, TEXTS, st.sampled_from(",;"), st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]), STORAGE)
def test_a_table_keeps_its_other_cells(written, target, note, delimiter, quoting, storage):
    (encoding, mark), buffer = storage, io.StringIO()

    def table(cell):
        buffer.seek(buffer.truncate(0))
        rows = [["id", "fr", "note", "en"], ["1", cell, note, LINKED], [], ["2", "", note, SOURCE]]
        csv.writer(buffer, delimiter=delimiter, quoting=quoting).writerows(rows)
        return f"{mark}sep={delimiter}\r\n{buffer.getvalue()}".encode(encoding)

    stored = written("csv", table(target), columns="en,fr", encoding=encoding)
    rows = list(csv.reader(io.StringIO(stored.decode(encoding), newline=""), delimiter=delimiter))
    assert_only_gained(target, rows[2][1], LINK)
    assert stored == table(rows[2][1])


@given(TEXTS, st.booleans())
def test_a_record_keeps_its_other_fields(written, target, is_ascii):
    def line(text):
        record = {"old": {"fr": target}, "translation": {"en": LINKED, "fr": text}, "score": 1e-9}
        return json.dumps(record, ensure_ascii=is_ascii, separators=(" ,", ":")) + "\r\n"

    new = written("jsonl", line(target))
    assert_only_gained(target, json.loads(new)["translation"]["fr"], LINK)
    assert new == line(json.loads(new)["translation"]["fr"])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\n\ufeff"])
def test_line_ends_and_bad_lines_stay(written, end):
    old = end.join([f'7\t"{TARGET}"x\t{SOURCE}', "a\tb\tc\td", f"8\t{TARGET}\t{SOURCE}", "9\ta\tb"]).encode()
    old += b"\xff"
    new = written("tsv", old, columns="3,2", skip_bad_lines=True)
    assert_only_gained(
        old.decode("latin-1").split("8")[1], new.decode("latin-1").split("8")[1], ["<b>", "</b>"]
    )
    assert re.sub(b"</?b>", b"", new) == re.sub(b"</?b>", b"", old)


def workbook(target):
    book = openpyxl.Workbook()
    for row in [["en", "fr", "length"], [SOURCE, target, "=LEN(B2)"], ["the cat", "le chat"]]:
        book.active.append(row)
    book.active["B2"].font = Font(bold=True)
    book.create_sheet("empty")
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_workbook_changes_only_in_its_sheet(written):
    old = workbook(TARGET)
    new = written("xlsx", old, mark_below=1)
    sheet = openpyxl.load_workbook(io.BytesIO(new)).active
    assert list(sheet.values) == [
        ("en", "fr", "length", "needs-review"),
        (SOURCE, TAGGED, "=LEN(B2)", "check tags"),
        ("the cat", "le chat", None, None),
    ]
    assert sheet["B2"].font.bold
    before, after = (zipfile.ZipFile(io.BytesIO(each)) for each in (old, new))
    changed = [name for name in before.namelist() if before.read(name) != after.read(name)]
    assert changed == ["xl/worksheets/sheet1.xml"]


@pytest.mark.parametrize(
    ("suffix", "content", "options", "message"),
    [
        ("xlf", xliff1(TARGET, CODED), {"columns": "fr,en"}, "line 1: --columns swaps the sides"),
        ("po", f'msgid "{TARGET}"\nmsgstr "{SOURCE}"', {"columns": "2,1"}, "line 1: --columns swaps"),
        ("jsonl", json.dumps([SOURCE, TARGET.split()]), {}, "line 1: '2' is a list of tokens"),
        ("xlsx", workbook(CellRichText("la ", TextBlock(InlineFont(b=True), "maison"))), {}, "cell B2 has"),
        ("parquet", b"PAR1\x15", {}, "'parquet' cannot be written back"),
        (
            "tsv",
            f"{SOURCE}\t{TARGET}\n".encode() + b"\x87\x90\ta\n",
            {"encoding": "cp932"},
            "bytes would change",
        ),
        ("xlf", xliff1(CODED, TARGET)[:-3], {}, "broken XML"),
    ],
    ids=range(7),
)
def test_what_cannot_come_back_whole_is_refused(trained, saved, suffix, content, options, message):
    path, output = saved(f"in.{suffix}", content), saved(f"out.{suffix}", "as it was")
    with pytest.raises(FstalignError, match=message):
        trained().write_tags(CorpusFile(path, **options), output)
    assert output.read_text() == "as it was"
    assert len(list(path.parent.iterdir())) == 2


def test_the_command_writes_over_a_compressed_input(run, saved, model_path):
    path = saved("c.tmx.gz", tmx(CODED, TARGET))
    run("tags", path, "-m", model_path, "-o", path)
    assert gzip.decompress(path.read_bytes()).decode() == tmx(CODED, CODED_TARGET)
    assert "both an input" in run("tags", path, "-o", path, "--format", "text", fails=True).stderr


def test_the_output_format_follows_the_suffix_unless_it_is_given(run, tmp_path, model_path):
    def output(name, *flags):
        result = run("tags", "-", "-m", model_path, "-o", name, *flags, stdin=xliff(SEGMENTED.format(TARGET)))
        return result.stdout or (tmp_path / name).read_text(), result.stderr

    lines = f"le chat\n{CODED_TARGET}\n"
    assert output("out.xlf")[0] == output("-", "--format", "same")[0] == xliff(SEGMENTED.format(CODED_TARGET))
    assert output("out.txt")[0] == output("out.xlf", "--format", "text")[0] == lines
    assert "the input has another format" in output("out.po")[1]
    assert [json.loads(line)["id"] for line in output("-", "--format", "jsonl")[0].splitlines()] == [
        "u/1",
        "u/2",
    ]
    assert "own format" in run("tags", "-", "--mark-below", "0.7", fails=True).stderr


def test_the_command_trains_on_the_file_that_it_writes_back(run):
    new = run("tags", "-", "--format", "same", stdin=MESSAGE.format("", TARGET)).stdout
    assert_only_gained(MESSAGE.format("", TARGET), new, ["<b>", "</b>"])


@pytest.mark.parametrize(
    ("name", "content", "id"),
    [
        ("c.tmx", tmx("a", unit='tuid="7"'), "7"),
        ("c.po", 'msgctxt "menu"\nmsgid "a"\nmsgstr "b"', "menu\x04a"),
        ("c.csv", "key,source,target\nopen,a,b", "open"),
        ("c.jsonl", '{"id": 7, "translation": {"en": "a", "id": "b"}}', "7"),
        ("c.txt", "a ||| b", None),
    ],
)
def test_a_target_has_the_id_of_its_unit(trained, saved, name, content, id):
    assert [each.id for each in trained().place_tags(CorpusFile(saved(name, content)))] == [id]


def test_pairs_in_memory_have_no_file_to_come_back(trained):
    with pytest.raises(FstalignError, match="only one file"):
        trained().write_tags([(SOURCE, TARGET)], io.BytesIO(), format="same")
