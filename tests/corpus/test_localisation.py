"""TMX, XLIFF and PO. The sample text is model-written."""

import logging
from xml.etree import ElementTree

import pytest
from hypothesis import given, strategies as st

from fstalign import FstalignError, read_corpus
from fstalign.formats.corpora.source import CorpusSpec, PairSource


def tmx(source, target="x", header='srclang="en"', unit=""):
    sides = f'<tuv xml:lang="en"><seg>{source}</seg></tuv><tuv xml:lang="fr"><seg>{target}</seg></tuv>'
    return f"<tmx><header {header}/><body><tu {unit}>{sides}</tu></body></tmx>"


def xliff(body):
    return (
        '<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2" xmlns:mq="MQXliff">'
        f'<file source-language="en-US" target-language="fr"><body>{body}</body></file></xliff>'
    )


def xliff1(source, target="x"):
    return xliff(f"<trans-unit><source>{source}</source><target>{target}</target></trans-unit>")


def xliff2(source, target="x"):
    return (
        '<?xml version="1.0"?>\n<xliff version="2.0" srcLang="en" trgLang="fr"><file><group><unit>'
        "<mtc:matches><mtc:match><source>no</source><target>non</target></mtc:match></mtc:matches>"
        f"<segment><source>{source}</source><target>{target}</target></segment>"
        "<ignorable><source> </source></ignorable></unit></group></file></xliff>"
    )


def texts(path, **options):
    return [tuple(map(" ".join, pair)) for pair in read_corpus(path, **options)]


def tagged(path):
    return list(PairSource(CorpusSpec(path, keeps_codes=True)))


SEGMENTS = [
    (tmx, 'the cat<ph type="lb">&lt;br/&gt;</ph>the dog', "the cat the dog", 'the cat<ph type="lb"/>the dog'),
    (tmx, 'a<bpt i="1">&lt;b></bpt>b<ept i="1">&lt;/b></ept>c', "a b c", 'a<bpt i="1"/>b<ept i="1"/>c'),
    (tmx, 'a<it pos="end">x</it>b<ut>y<sub>z</sub></ut>c', "a b c", 'a<it pos="end"/>b<ut/>c'),
    (tmx, "(<hi>a</hi>), b", "(a), b", "(<hi>a</hi>), b"),
    (
        tmx,
        '<bpt i="1"/>a<bpt i="2"/>b<ept i="1"/>c<ept i="2"/>',
        "a b c",
        '<bpt i="1"/>a<bpt i="2"/>b<ept i="1"/>c<ept i="2"/>',
    ),
    (tmx, "a &lt; b &amp; <![CDATA[<c>]]>", "a < b & <c>", "a &lt; b &amp; &lt;c&gt;"),
    (xliff1, '<g id="1">Save</g><g id="2">All</g>', "Save All", '<g id="1">Save</g><g id="2">All</g>'),
    (xliff1, 'a.<x id="&quot;&lt;"/>b', "a. b", 'a.<x id="&quot;&lt;"/>b'),
    (
        xliff1,
        '<bx id="1" rid="r"/>a<ex id="2" rid="r"/>b',
        "a b",
        '<bx id="1" rid="r"/>a<ex id="2" rid="r"/>b',
    ),
    (xliff1, 'a<ph id="1" mq:n="2">&lt;mq:rxt/></ph>b', "a b", 'a<ph id="1" mq:n="2" xmlns:mq="MQXliff"/>b'),
    (xliff1, 'c<mrk mtype="x-sdl-deleted">u</mrk><mrk mtype="x-sdl-added">a</mrk>t', "cat", "cat"),
    (xliff2, '<pc id="1">a<ph id="2"/>b</pc>c', "a b c", '<pc id="1">a<ph id="2"/>b</pc>c'),
    (
        xliff2,
        '<sc id="1"/>a<ec startRef="1"/>b<sc id="2"/>',
        "a b",
        '<sc id="1"/>a<ec startRef="1"/>b<sc id="2"/>',
    ),
    (xliff2, 'a<cp hex="0001"/>b', "a b", 'a<cp hex="0001"/>b'),
]


@pytest.mark.parametrize(("write", "segment", "words", "with_tags"), SEGMENTS)
def test_inline_codes_part_words_or_stand_as_tags(saved, write, segment, words, with_tags):
    path = saved("memory", write(segment, segment))
    assert texts(path) == [(words, words)]
    assert tagged(path) == [(with_tags, with_tags)]


CODES = st.sampled_from(['<bpt i="{}">&lt;</bpt>', '<ept i="{}"/>', '<ph x="{}"/>', "<hi>w{}</hi>", "w{}"])


@given(st.lists(st.builds(str.format, CODES, st.integers(0, 2)), max_size=12))
def test_codes_in_any_order_are_well_formed_and_glue_nothing(tmp_path_factory, pieces):
    pieces = [piece + " " * piece.startswith("w") for piece in pieces]
    path = tmp_path_factory.getbasetemp() / "any.tmx"
    path.write_text(tmx("".join(pieces)))
    words = [piece[piece.index("w") :][:2] for piece in pieces if "w" in piece]
    assert read_corpus(path)[0][0] == words
    tree = ElementTree.fromstring(f"<s>{tagged(path)[0][0]}</s>")
    assert " ".join(tree.itertext()).split() == words


@pytest.mark.parametrize("header", ['srclang="*all*"', 'srclang="en"', ""])
def test_a_units_own_source_language_counts(saved, header):
    assert texts(saved("c.tmx", tmx("cat", "chat", header, 'srclang="FR"'))) == [("chat", "cat")]


def test_a_guessed_source_language_is_warned_of(saved, caplog):
    caplog.set_level(logging.WARNING, "fstalign")
    read_corpus(saved("c.tmx", tmx("cat")))
    assert not caplog.messages
    read_corpus(saved("c.tmx", tmx("cat", header="")))
    assert "the source is 'en'" in caplog.text


def test_segments_suggestions_and_locked_units(saved):
    marked = '<g id="1"><mrk mtype="seg" mid="1">{}</mrk></g> <mrk mtype="seg" mid="2">{}</mrk>'
    path = saved(
        "c.sdlxliff",
        xliff(
            '<trans-unit translate="no"><source><x id="1"/></source></trans-unit>'
            '<group translate="no"><group><trans-unit><source>code</source></trans-unit></group></group>'
            f"<trans-unit><source>a b</source><seg-source>{marked.format('a', 'b')}</seg-source>"
            f"<target>{marked.format('x', 'y')}</target></trans-unit>"
            "<trans-unit><source>c</source><alt-trans><target>no</target></alt-trans></trans-unit>"
            "<trans-unit><mq:insertedmatch><source>no</source><target>no</target></mq:insertedmatch>"
            "<source>d</source><target>z</target><note>no</note></trans-unit>"
        ),
    )
    assert texts(path) == [("a", "x"), ("b", "y"), ("c", ""), ("d", "z")]
    assert texts(path, columns="fr,en") == [("x", "a"), ("y", "b"), ("", "c"), ("z", "d")]
    with pytest.raises(FstalignError, match="the sides are 'en-us' and 'fr'"):
        texts(path, columns="en,de")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE xliff [<!ENTITY a "aa">]>' + xliff1("&a;"), "entity 'a' is not expanded"),
        (xliff1("<g>" * 5000 + "</g>" * 5000), "nested over 100 deep"),
        (tmx("<hi>" * 5000 + "</hi>" * 5000), "nested over 100 deep"),
        (xliff1("a")[:-9], "broken XML"),
        ('<?xml version="1.0"?><html/>', "a <html>, not TMX or XLIFF"),
    ],
    ids=range(5),
)
def test_bad_xml_is_refused(saved, text, message):
    with pytest.raises(FstalignError, match=message):
        read_corpus(saved("c.xlf", text))


def test_only_a_unit_is_limited_in_size(saved, monkeypatch):
    monkeypatch.setattr("fstalign.formats.xml.LONGEST_LINE", 20_000)
    monkeypatch.setattr("fstalign.formats.streams.BLOCK_SIZE", 1000)
    header = f"<header><internal-file>{'A' * 50_000}</internal-file></header><body>"
    assert texts(saved("c.xlf", xliff1("a").replace("<body>", header))) == [("a", "x")]
    with pytest.raises(FstalignError, match="no unit ends within"):
        read_corpus(saved("c.xlf", xliff1("a" * 50_000)))


CATALOGUE = r"""# A comment.
#, fuzzy
msgid ""
msgstr ""
"Content-Type: text/plain; charset=ISO-8859-1\n"
"Language: fr\n"

#: main.c:1
msgctxt "menu"
msgid "the "
"\"tea\"\n"
msgstr "le\tthé"

#, fuzzy
#~ msgid "old"
#~ msgstr "vieux"

msgid "a cat"
msgid_plural "%d cats"
msgstr[0] "un chat"
msgstr[1] "%d chats"

#, fuzzy, c-format
#| msgid "dig"
msgid "dog"
msgstr "creuser"

msgid "new"
msgstr ""
"""


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-16"])
@pytest.mark.parametrize("name", ["fr.po", "no suffix"])
def test_a_catalogue(saved, caplog, encoding, name):
    assert texts(saved(name, CATALOGUE.encode(encoding))) == [
        ('the "tea"', "le thé"),
        ("a cat", "un chat"),
        ("%d cats", "%d chats"),
        ("dog", ""),
        ("new", ""),
    ]
    assert "1 fuzzy message read as untranslated" in caplog.text


MESSAGES = st.text('ab é我"\\\n\t#|', min_size=1, max_size=100)


@given(st.lists(st.tuples(MESSAGES, MESSAGES), min_size=1, max_size=4))
def test_what_polib_writes_is_read(tmp_path_factory, pairs):
    polib, path = pytest.importorskip("polib"), tmp_path_factory.getbasetemp() / "any.po"
    catalogue = polib.POFile(wrapwidth=30)
    catalogue.extend(polib.POEntry(msgid=source, msgstr=target) for source, target in pairs)
    catalogue.save(path)
    assert list(PairSource(CorpusSpec(path))) == pairs
