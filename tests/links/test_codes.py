import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from fstalign.formats.inline_codes import codes_in
from fstalign.tasks.codes import parse_markup
from fstalign.tasks.tagged_pairs import TaggedPair
from fstalign.tasks.tags import tagged_target
from tests.links.test_tags import SEEDS, at_random

pytest.importorskip("icu4py")


def placed(source, target):
    """Each word is linked to the same word in capitals."""
    pair = TaggedPair.of(source, target, "both")
    links = [[one.upper() == other.upper() for other in pair.target.tokens] for one in pair.source.tokens]
    shape = len(pair.source.spans), len(pair.target.spans)
    return tagged_target(pair, np.array(links, float).reshape(shape)).text


@pytest.mark.parametrize(
    ("opening", "closing"),
    [
        ('<x id="START_LINK" ctype="x-a"/>', '<x id="CLOSE_LINK" ctype="x-a"/>'),
        ('<x id="START_TAG_SPAN_1"/>', '<x id="CLOSE_TAG_SPAN"/>'),
        ('<x id="1" equiv-text="&lt;a href=&quot;x&quot;&gt;"/>', '<x id="2" equiv-text="&lt;/a&gt;"/>'),
        ('<ph id="0" equiv="START_BOLD_TEXT"/>', '<ph id="1" equiv="CLOSE_BOLD_TEXT"/>'),
        ('<ph id="1" disp="&lt;b>"/>', '<ph id="2" disp="&lt;/b>"/>'),
        ('<ph id="1">&lt;b&gt;&lt;i&gt;</ph>', '<ph id="2">&lt;/i&gt;&lt;/b&gt;</ph>'),
        ("<ph>&lt;b&gt;</ph>", "<ph>&lt;/b&gt;</ph>"),
        ('<it pos="begin">{\\b </it>', '<it pos="end">}</it>'),
        ('<bpt i="1">&lt;a title="<sub>a <ph x="2">b</ph></sub>"&gt;</bpt>', '<ept i="1">&lt;/a&gt;</ept>'),
        ("<ph>", "</ph>"),
        ('&lt;a href="x&gt;y"&gt;', "&lt;/a&gt;"),
        ("&lt;a href=&quot;%s&quot;>", "&#60;/a>"),
        ("<![CDATA[", "]]>"),
        *((mark, mark) for mark in ["*", "**", "***", "_", "__", "~~", "`", "``"]),
        ("[", '](https://example.org/a_(b)_%s "c")'),
        ("![", "](a.png)"),
        ("[**", "**][name]"),
        ("\\add ", "\\add*"),
        ("\\wj \\+w ", '|lemma="x"\\+w*\\wj*'),
        ('\\qt-s |who="x"\\*', "\\qt-e\\*"),
    ],
)
def test_a_pair_of_codes_follows_its_words(opening, closing):
    source = f"the {opening}big red{closing} car stops"
    assert placed(source, "THE CAR RED BIG STOPS") == f"THE CAR {opening}RED BIG{closing} STOPS"


@pytest.mark.parametrize(
    "text",
    [
        "2 * 3 * 4, 2*3*4 and a lone * or a* here",
        "snake_case_name, _File and _Edit, *.txt or *.md",
        "a[i][j], f[0](x), [1][2], ~5 or ~6, \\*escaped\\*",
        "`one' and `two'",
        "C:\\add\\p and ..\\q2 or \\\\host\\m and a\\nb \\n \\t \\r",
        "a &lt; b &gt; c, 100%% and 20% off at https://example.org/%d_a_/_b_",
    ],
)
def test_signs_that_are_no_codes_stay_text(text):
    assert codes_in(text) == []


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("<style>p{margin:0}</style><p>a car</p>", "A CAR", "<style>p{margin:0}</style><p>A CAR</p>"),
        ("a car<script>if (a<b) f('<i>')</script>", "A CAR", "A CAR<script>if (a<b) f('<i>')</script>"),
        ("&lt;style&gt;p{}&lt;/style&gt;a car", "A CAR", "&lt;style&gt;p{}&lt;/style&gt;A CAR"),
        ("<style>p{top:0}</style>a car", "p{top:0}A CAR", "<style>p{top:0}</style>A CAR"),
        ("the car<sup>1</sup> stops", "STOPS THE CAR1", "STOPS THE CAR<sup>1</sup>"),
        ("the car<sup>1</sup> stops", "STOPS THE CAR", "STOPS THE CAR<sup>1</sup>"),
        ("1 car<sup>1</sup> on A1", "ON A1 CAR 1", "ON A1 CAR<sup>1</sup> 1"),
        ("1 car<sup>1</sup> on A1", "ON A1 1 CAR1", "ON A1 1 CAR<sup>1</sup>"),
        ("car<sup>1</sup><sup>2</sup> stops", "CAR12 STOPS", "CAR<sup>1</sup><sup>2</sup> STOPS"),
        ('the 2014 car<g id="1">7</g>', "THE CAR 20147", 'THE CAR 2014<g id="1">7</g>'),
        ('a car<a href="#n">[1]</a> stops', "A CAR [1] STOPS", 'A CAR <a href="#n">[1]</a> STOPS'),
        ('car<sup><a href="#n">1</a></sup> stops', "STOPS CAR", 'STOPS CAR<sup><a href="#n">1</a></sup>'),
        ("a car\\f + \\ft a note\\f* stops", "STOPS A CAR", "STOPS A CAR\\f + \\ft a note\\f*"),
        ("a car[^1] stops", "STOPS A CAR", "STOPS A CAR[^1]"),
        ("x<sup>2</sup> grows", "GROWS x2", "GROWS x<sup>2</sup>"),
        ("more H<sub>2</sub>O", "H2O MORE", "H<sub>2</sub>O MORE"),
        ("the 1<sup>st</sup> car", "THE 1re CAR", "THE 1<sup>re</sup> CAR"),
        ("\\v 3 a car, \\q2 it stops", "A CAR, IT STOPS", "\\v 3 A CAR, \\q2 IT STOPS"),
    ],
)
def test_content_that_is_no_language_takes_no_word(source, target, expected):
    assert placed(source, target) == expected


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("the 1<sup>st</sup> car", "LA PREMIÈRE"),
        ("less CO<sub>2</sub>", "LESS GAS"),
        ("5 m<sup>2</sup>", "5 m²"),
    ],
)
def test_a_formula_that_the_target_spells_out_adds_no_text(source, target):
    assert re.sub("<(su[bp])></\\1>", "", placed(source, target)) == target


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("stop if a<b and c>d", "STOP IF a<b et c>d", None),
        ("stop if a<b and c>d", "STOP IF a < b et c > d", None),
        ("use <file name> or <Enter>", "USE <fichier nom> OR <Entrée>", None),
        ('<img alt="a cat"/> a car', '<img alt="un chat"/> A CAR', None),
        ('a <pc id="1" dir="ltr">red</pc> car', "A <pc dir='ltr' id='1'>CAR RED</pc>", None),
        ("a **red** car", "A __CAR__ RED", None),
        ("a **red** car", "A CAR**「RED」**S", None),
        ("%s has %d {thing}", "%2$d {chose} HAS %1$s", None),
        ('a car<cp hex="0007"/>', "A CAR", None),
        (
            '<a title="a">red</a> <b>car</b>',
            'CAR <a title="b">A RED</a>',
            '<b>CAR</b> <a title="b">A RED</a>',
        ),
        ("[red](en) *car*", "CAR [RED](fr)", "*CAR* [RED](fr)"),
        ('a <a title="a">red</a> car', 'A <a title="b">CAR RED', 'A CAR <a title="b">RED</a>'),
        (
            '<g id="1">red</g> <g id="2">car</g>',
            '<g id="2">CAR</g> RED',
            '<g id="2">CAR</g> <g id="1">RED</g>',
        ),
        ("<b>red</b> car", 'CAR<cp hex="000B"/>RED', 'CAR<cp hex="000B"/><b>RED</b>'),
        ("<b>red <x/></b> car", "CAR RED <x/>", "CAR <b>RED <x/></b>"),
        ("<i>red car</i> stops", "<s>STOPS CAR</s> RED", "<i><s>STOPS CAR</s> RED</i>"),
        ("a <i>&lt;p1&gt;</i> car", "CAR &lt;p1&gt; A", "CAR <i>&lt;p1&gt;</i> A"),
    ],
)
def test_what_the_target_has_stays(source, target, expected):
    assert placed(source, target) == (expected or target)


@pytest.mark.parametrize(
    ("source", "target", "values"),
    [
        (
            '<x id="1"/> <ph id="2">{0}</ph> <ph id="3"/>',
            "",
            ['<x id="1"/>', '<ph id="2">{0}</ph>', '<ph id="3"/>'],
        ),
        ('<br/><!-- c --><ph id="1">&lt;br/&gt;</ph><x id="LINE_BREAK"/><x ctype="lb"/><bx id="1"/>', "", []),
        ('<x id="START_DATE"/> to <x id="END_DATE"/>', "", ['<x id="START_DATE"/>', '<x id="END_DATE"/>']),
        ("%s has %d in {name}", "%2$d", ["%s", "{name}"]),
        ("%s has %d", "%d", ["%s"]),
        ("{n, plural, one {file} other {files}} {user}", "{n, plural, other {文件}}", ["{user}"]),
    ],
)
def test_which_codes_are_values(source, target, values):
    markup = parse_markup(source, target)
    assert [markup.tags[number] for number in sorted(markup.values)] == values


def test_which_codes_keep_their_order():
    rules = ["firstNo", "no", "no", "yes", "firstNo", "firstNo", "no"]
    source = "".join(f'<pc id="{n}" canReorder="{rule}">a</pc>' for n, rule in enumerate(rules))
    assert parse_markup(source, "").ordered == [[0, 1, 2], [5, 6]]
    assert parse_markup("%s {name} %d", "").ordered == [[0, 2]]
    assert parse_markup("%1$s %2$d", "").ordered == []


SCRAPS = st.lists(
    st.sampled_from(
        [
            *[
                "a",
                "car",
                " ",
                " ",
                "1",
                "2",
                "st",
                ".",
                "保存",
                "&amp;",
                "*",
                "**",
                "_",
                "`",
                "[",
                "](x)",
                "%s",
                "{a}",
            ],
            *["<b>", "</b>", '<b id="2">', "<br/>", "<sup>", "</sup>", "<sup>1</sup>", "<style>", "</style>"],
            *["&lt;i&gt;", "&lt;/i&gt;", '<ph id="1">', "</ph>", '<x id="START_A"/>', '<x id="CLOSE_A"/>'],
            *['<cp hex="0001"/>', "\\add ", "\\add*", "\\q2 ", "\\f + ", "\\f*", "<a b>", "<![CDATA[", "]]>"],
        ]
    ),
    max_size=10,
).map("".join)


@settings(max_examples=400)
@given(SCRAPS, SCRAPS, SEEDS)
def test_no_character_of_the_target_is_lost(source, target, seed):
    text = at_random(source, target, seed).text
    assert all(text.count(character) >= target.count(character) for character in target)
    for code in reversed(codes_in(target)):
        assert target[code.start : code.end] in text
        target = target[: code.start] + target[code.end :]
    characters = iter(text)
    assert all(character in characters for character in target)


@given(SCRAPS)
def test_a_copy_of_the_source_is_finished(text):
    markup = parse_markup(text, text)
    assert (markup.is_finished, markup.target) == (True, text)


def xml(names):
    words = st.sampled_from(["a ", "car ", "red", " "])
    return st.recursive(
        words,
        lambda inner: (
            st.lists(inner, max_size=3).map("".join)
            | st.builds("<{0}>{1}</{0}>".format, st.sampled_from(names), inner)
            | st.just("<br/>")
        ),
        max_leaves=6,
    )


@settings(max_examples=300)
@given(xml("biu"), xml("bis"), SEEDS)
def test_a_target_with_tags_of_its_own_stays_well_formed(source, target, seed):
    ours, theirs, found = (
        ElementTree.fromstring(f"<r>{text}</r>")
        for text in (source, target, at_random(source, target, seed).text)
    )
    assert "".join(found.itertext()) == "".join(theirs.itertext())
    for name in ("b", "i", "u", "s", "br"):
        counts = [len(root.findall(f".//{name}")) for root in (ours, theirs, found)]
        assert counts[2] == max(counts[:2])


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("Try `%s --help' or `%s --usage'.", "Versuche %s --help oder %s --usage."),
        ("The `merge` method is set.", "Die Methode »merge« ist gesetzt."),
        ("<no such section>", "<pas d'autre section>"),
        ("%B: linking %s", "%B: %s をリンク"),
        ("%a %b %e %H:%M:%S %Y", "%d.%m.%Y %H:%M"),
        ("One of {{ limit }} item.|{{ limit }} items.", "{{ limit }} 個。"),
    ],
)
def test_a_finished_translation_gains_nothing(source, target):
    assert parse_markup(source, target).is_finished


@pytest.mark.parametrize("source", ["Call `f('a')` or `g`.", "Use `it's` and `g`.", "%d of %d, %s: %m"])
def test_codes_that_resemble_quotes_or_dates_are_still_carried(source):
    assert len(parse_markup(source, "rien").tags) >= 3
