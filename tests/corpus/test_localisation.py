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
    (tmx, 'the cat<ph type="lb">&lt;br/&gt;</ph>the dog', "the cat the dog", None),
    (tmx, 'a<bpt i="1">&lt;b&gt;</bpt>b<ept i="1">&lt;/b&gt;</ept>c', "a b c", None),
    (tmx, 'a<it pos="end">x</it>b<ut>y<sub>z</sub></ut>c', "a b c", None),
    (tmx, "a<ph x='1'><![CDATA[<br>]]></ph>&#98;<!-- c -->", "a b", 'a<ph x="1">&lt;br&gt;</ph>b'),
    (
        xliff1,
        'c<mrk mtype="x-sdl-feedback-deleted">u</mrk><mrk mtype="x-sdl-feedback-added">a</mrk>t',
        "cat",
        "cat",
    ),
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
    (
        xliff1,
        'a<ph id="1" mq:n="2">&lt;mq:rxt/></ph>b',
        "a b",
        'a<ph id="1" mq:n="2" xmlns:mq="MQXliff">&lt;mq:rxt/&gt;</ph>b',
    ),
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
    assert tagged(path) == [(with_tags or segment, with_tags or segment)]


CODES = st.sampled_from(['<bpt i="{}">&lt;</bpt>', '<ept i="{}"/>', '<ph x="{}"/>', "<hi>w{}</hi>", "w{}"])


@given(st.lists(st.builds(str.format, CODES, st.integers(0, 2)), max_size=12))
def test_codes_in_any_order_are_well_formed_and_glue_nothing(tmp_path_factory, pieces):
    pieces = [piece + " " * piece.startswith("w") for piece in pieces]
    path = tmp_path_factory.getbasetemp() / "any.tmx"
    path.write_text(tmx("".join(pieces)))
    words = [piece[piece.index("w") :][:2] for piece in pieces if "w" in piece]
    assert read_corpus(path)[0][0] == words
    tree = ElementTree.fromstring(f"<s>{tagged(path)[0][0]}</s>")
    assert " ".join(tree.itertext()).replace("<", "").split() == words
    assert [code.text for code in tree.iter("bpt")] == ["<" for piece in pieces if "bpt" in piece]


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


def test_copies_and_fuzzy_matches_are_no_translations(saved, caplog):
    targets = [
        ('state="new"', "cat", ""),
        ('state="needs-translation"', "cat", ""),
        ('state="needs-review-translation" state-qualifier="fuzzy-match"', "chien", ""),
        ('state="new"', "chat", "chat"),
        ('state="final"', "cat", "cat"),
        ('state="translated" state-qualifier="fuzzy-match"', "chat", "chat"),
    ]
    unit = "<trans-unit><source>cat</source><target {}>{}</target></trans-unit>"
    path = saved("c.xlf", xliff("".join(unit.format(*target) for target in targets)))
    assert texts(path) == [("cat", target[2]) for target in targets]
    assert caplog.text.count("3 targets read as untranslated") == 1
    assert [target for _, target in tagged(path)] == [target[1] for target in targets]
    copy = xliff2("cat", "cat")
    assert texts(saved("2.xlf", copy)) == [("cat", "cat")]
    assert texts(saved("2.xlf", copy.replace("<segment>", '<segment state="initial">'))) == [("cat", "")]


def test_columns_choose_among_the_languages_of_several_files(saved):
    file = (
        '<file source-language="{}" target-language="{}">'
        "<trans-unit><source>{}</source><target>{}</target></trans-unit></file>"
    )
    files = [("en", "fr", "cat", "chat"), ("fr", "en", "chien", "dog"), ("en", "de", "dog", "Hund")]
    path = saved("c.xlf", f"<xliff>{''.join(file.format(*each) for each in files)}</xliff>")
    assert texts(path, columns="en,fr") == [("cat", "chat"), ("dog", "chien")]


def test_two_scripts_of_a_language_are_not_mixed(saved):
    latin, cyrillic, english = (
        f'<tuv xml:lang="{tag}"><seg>{word}</seg></tuv>'
        for tag, word in [("sr-Latn", "auto"), ("sr-Cyrl", "ауто"), ("en", "car")]
    )
    path = saved(
        "c.tmx", f"<tmx><tu>{english}{latin}{cyrillic}</tu><tu>{english}{cyrillic}{latin}</tu></tmx>"
    )
    for columns in (None, "en,sr"):
        with pytest.raises(FstalignError, match="sr-latn and sr-cyrl are in different scripts"):
            texts(path, columns=columns)
    assert texts(path, columns="en,sr-Latn") == [("car", "auto")] * 2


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


ARABIC = "n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5"
PLURAL = 'msgid "one"\nmsgid_plural "many"\n' + "".join(f'msgstr[{form}] "{form}"\n' for form in range(6))


@pytest.mark.parametrize(
    ("header", "message", "pairs"),
    [
        (f"Plural-Forms: nplurals=6; plural={ARABIC};", PLURAL, [("one", "1"), ("many", "3")]),
        ("Plural-Forms: nplurals=INTEGER; plural=EXPRESSION;", PLURAL, [("one", "0"), ("many", "1")]),
        ("", 'msgid\n"a" "b"\nmsgstr\n"c"', [("ab", "c")]),
        ("", '#, c-format fuzzy\nmsgid "a"\nmsgstr "b"', [("a", "")]),
        ("Content-Type: text/plain; charset=ISO-8859-1", 'msgid "é"\nmsgstr "caf\\351"', [("é", "café")]),
    ],
)
def test_a_message_is_read_as_gettext_reads_it(saved, header, message, pairs):
    assert texts(saved("c.po", f'msgid ""\nmsgstr "{header}\\n"\n\n{message}\n'.encode("latin-1"))) == pairs


MESSAGES = st.text('ab é我"\\\n\t#|', min_size=1, max_size=100)


@given(st.lists(st.tuples(MESSAGES, MESSAGES), min_size=1, max_size=4))
def test_what_polib_writes_is_read(tmp_path_factory, pairs):
    polib, path = pytest.importorskip("polib"), tmp_path_factory.getbasetemp() / "any.po"
    catalogue = polib.POFile(wrapwidth=30)
    catalogue.extend(polib.POEntry(msgid=source, msgstr=target) for source, target in pairs)
    catalogue.save(path)
    assert list(PairSource(CorpusSpec(path))) == pairs
