import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import fstalign
from fstalign.tasks.tagged_pairs import TaggedPair
from fstalign.tasks.tags import tagged_target
from tests.corpus.test_localisation import tmx, xliff1, xliff2
from tests.projection_scores import (
    DOUBTFUL,
    judged_placeholders,
    judged_tags,
    mistakes,
    percent_doubtful,
    percent_right,
    percent_spelled_alike,
    placeholder_set,
)

pytest.importorskip("icu4py")

TEXTS = st.lists(
    st.sampled_from([*"ab2.,()  ", "the ", "house", "保存", "&amp;", "\u200b", "é", "%s"]), max_size=6
).map("".join)
TREES = st.recursive(
    TEXTS.map(lambda text: text.replace("%s", "%%")),  # A target would gain the placeholder.
    lambda inner: st.lists(inner | st.tuples(st.none() | inner), max_size=4),
    max_leaves=12,
)
SEEDS = st.integers(0, 10**6)


def as_xml(tree, numbers):
    """A tuple is an element, and each gets a name of its own."""
    if not isinstance(tree, tuple):
        return tree if isinstance(tree, str) else "".join(as_xml(own, numbers) for own in tree)
    name = f"e{next(numbers)}"
    return f"<{name}/>" if tree[0] is None else f'<{name} if="a > b">{as_xml(tree[0], numbers)}</{name}>'


def at_random(source, target, seed):
    pair = TaggedPair.of(source, target, "both")
    shape = len(pair.source.spans), len(pair.target.spans)
    return tagged_target(pair, np.random.default_rng(seed).random(shape) ** 6 * bool(seed % 5))


def parents(text):
    root = ElementTree.fromstring(f"<r>{text}</r>")
    return sorted((child.tag, parent.tag, str(child.attrib)) for parent in root.iter() for child in parent)


def text_of(xml):
    return "".join(ElementTree.fromstring(f"<r>{xml}</r>").itertext())


@settings(max_examples=400)
@given(TREES, st.lists(TEXTS, max_size=3).map("".join), SEEDS)
def test_an_xml_parser_finds_the_same_elements_around_the_same_target(tree, target, seed):
    source = as_xml(tree, iter(range(1000)))
    tagged = at_random(source, target, seed)
    assert parents(tagged.text) == parents(source)
    assert text_of(tagged.text) == text_of(target)
    assert len(tagged.confidences) == len(tagged.tags)
    assert all(0 <= own <= 1 for own in tagged.confidences)


SCRAPS = ["<b>", "</b>", "<I>", "</i>", "<br>", "<x/>", "<!-- c -->", "</p>", "<1>", "</1>", "<bx/>", "<ex/>"]


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*SCRAPS, "a", "B", " ", " < ", "cat ", "保存"]), max_size=14),
    st.text("ab <.保\u200b\n", max_size=12),
    SEEDS,
)
def test_any_tags_appear_once_and_leave_the_target_alone(scraps, target, seed):
    text = at_random("".join(scraps), target, seed).text
    for tag in SCRAPS:
        assert text.count(tag) == scraps.count(tag)
    for tag in SCRAPS:
        text = text.replace(tag, "\0")
    added = " ?" if "<x/>" in scraps else ""
    assert re.fullmatch(f"(?:{added}\0{added})*".join(["", *map(re.escape, target), ""]), text)


@given(st.lists(st.sampled_from("abc"), min_size=3, max_size=3), SEEDS)
def test_an_ending_code_never_precedes_its_beginning(letters, seed):
    text = at_random("{} <bx/>{} <b>{}</b><ex/> d".format(*letters), "v w x y z", seed).text
    assert text.index("<bx/>") < text.index("<ex/>")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a <b>red</b> <i>car</i>.", "A <i>CAR</i> <b>RED</b>."),
        ("a <b>red <i>car</i></b>.", "A <b><i>CAR</i> RED</b>."),
        ("<p>a car</p>", "<p> A CAR ! </p>"),
        ("<br/>a car<y/>", "<br/>CAR A<y/>"),
        ("a red<x/> car", "A CAR RED<x/>"),
        ("a <x/>red car", "A CAR <x/>RED"),
        ("one<br>two", "ONE<br> TWO"),
        ("<td>one</td><td>two</td>", "<td>ONE</td> <td>TWO</td>"),
        ("a <u>c</u>ar", "A <u>CAR</u>"),
        ("less CO<sub>2</sub> now", "NOW LESS CO<sub>2</sub>"),
        ('a < <a title="x > y">b</a>', 'A < <a title="x > y">B</a>'),
        ("a <B>red</b> car", "A CAR <B>RED</b>"),
        ("<b>a</b> car", "<b></b>"),
        ("<b></b>", "<b></b>A"),
        ('a <bx id="1"/>red car<ex id="1"/>', 'A <bx id="1"/>CAR RED<ex id="1"/>'),
        ('<sc id="7"/>a red<ec startRef="7"/> car', 'CAR <sc id="7"/>RED A<ec startRef="7"/>'),
        ("<bx/>a <b>red<ex/> car</b>", "<bx/>A <b>RED<ex/> CAR</b>"),
    ],
)
def test_tags_follow_the_links(source, expected):
    pair = TaggedPair.of(source, TaggedPair.of(expected, "", "both").source.text, "both")
    links = [[one.upper() == other for other in pair.target.tokens] for one in pair.source.tokens]
    posteriors = np.array(links, float).reshape(len(pair.source.spans), len(pair.target.spans))
    assert tagged_target(pair, posteriors).text == expected


def by_spelling(source, target, **translations):
    """Words are linked if they are spelled alike, or if `translations` says so. `#` is a placeholder."""
    numbers = iter(range(1, 10))
    pair = TaggedPair.of(re.sub("#", lambda _: f'<x id="{next(numbers)}"/>', source), target, "both")
    links = [
        [translations.get(one, one).lower() == other.lower() for other in pair.target.tokens]
        for one in pair.source.tokens
    ]
    tagged = tagged_target(pair, np.array(links, float))
    return replace(tagged, text=re.sub(r'<x id="(\d)"/>', r"#\1", tagged.text))


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("the cat # sleeps", "THE CAT SLEEPS", "THE CAT #1 SLEEPS"),
        ("the cat # sleeps", "THE CAT  SLEEPS", "THE CAT #1 SLEEPS"),
        ("sort by #", "BY  SORT", "BY #1 SORT"),
        ("sort by #", " SORT BY", "#1 SORT BY"),
        ("# files", "FILES", "#1 FILES"),
        ("open #.", "OPEN.", "OPEN #1."),
        ("cannot open #", "CANNOT »« OPEN", "CANNOT »#1« OPEN"),
        ('open "#" now', "OPEN « » NOW", "OPEN « #1 » NOW"),
        ('open "#" now', "OPEN &quot;&quot; NOW", "OPEN &quot;#1&quot; NOW"),
        ("error in #: #", "ERROR IN :", "ERROR IN #1: #2"),
        ("error in #: stop", "ERROR IN\xa0: STOP", "ERROR IN #1\xa0: STOP"),
        ("set size=# now", "SET SIZE= NOW", "SET SIZE=#1 NOW"),
        ("took #.# s", "TOOK , S", "TOOK #1,#2 S"),
        ("at 0x# now", "AT 0x NOW", "AT 0x#1 NOW"),
        ("skip # # now", "SKIP NOW", "SKIP #1 #2 NOW"),
        ("# exists", "が存在します", "#1が存在します"),
        ("delete <b>#</b> now", "DELETE NOW", "DELETE <b>#1</b> NOW"),
        ("delete <b># files</b> now", "DELETE  FILES NOW", "DELETE <b>#1 FILES</b> NOW"),
        ("see <b>page #</b> now", "SEE PAGE NOW", "SEE <b>PAGE #1</b> NOW"),
        ("see # <b>new pages</b>", "SEE NEW PAGES", "SEE #1 <b>NEW PAGES</b>"),
        ("one <br/> two", "ONE TWO", "ONE <br/>TWO"),
        ("the report# says", "THE REPORT SAYS", "THE REPORT#1 SAYS"),
        ("error: # exists", "오류: 이 있음", "오류: #1이 있음"),
        ("error: go to #", "HATA: 'ye git", "HATA: #1'ye git"),
    ],
)
def test_a_placeholder_is_a_word(source, target, expected):
    assert by_spelling(source, target, exists="存在").text == expected


def test_a_placeholder_is_doubtful_without_a_gap_or_a_linked_neighbour():
    sure, unsure = (by_spelling("so a # b", target).confidences[0] for target in ("SO V  W X", "SO V W X"))
    assert unsure < DOUBTFUL < sure


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("house of <b>Alice</b>", "house d'Alice", "house d'<b>Alice</b>"),
        ("see the <b>hotel</b>", "see l’hôtel", "see l’<b>hôtel</b>"),
        ("see <b>the hotel</b>", "see l’hôtel", "see <b>l’hôtel</b>"),
        ("see <b>old hotel</b>", "see l’hôtel old", "see l’<b>hôtel old</b>"),
        ("see <b>d'Alice</b>", "see d'Alice", "see <b>d'Alice</b>"),
        ("see <b>Oreal</b>", "see L'Oréal", "see <b>L'Oréal</b>"),
    ],
)
def test_an_elided_word_stays_outside_unless_the_source_has_it(source, target, expected):
    assert by_spelling(source, target, Alice="d'Alice", hotel="l’hôtel", Oreal="L'Oréal").text == expected


@settings(max_examples=150)
@given(st.lists(st.sampled_from(["<pc {}>a</pc>", "<ph {}/>", "b<ph {}/>"]), min_size=2, max_size=5), SEEDS)
def test_codes_that_cannot_be_reordered_keep_their_order(codes, seed):
    words = (code.format(f'id="{n}" canReorder="{"no" if n else "firstNo"}"') for n, code in enumerate(codes))
    text = at_random(f"c {' '.join(words)} d", "t u  v, w x y z", seed).text
    assert re.findall(r'id="(\d)"', text) == list(map(str, range(len(codes))))


def test_a_target_gets_no_tag_twice(trained):
    source = "the <b>blue</b> <i>house</i><br/>"
    finished, partial = "<b>la</b> <i>maison</i> bleue<br/>", "la<br/>maison <b id='2'>bleue</b>"
    placed = [own.text for own in trained().place_tags([(source, finished), (source, partial)])]
    assert placed == [finished, "la<br/><i>maison</i> <b id='2'>bleue</b>"]


def test_a_pair_too_long_to_align_gets_its_tags_by_position(trained, caplog):
    (tagged,) = trained().place_tags([("a <b>c</b> " * 1100, "x y z w " * 1100)])
    assert tagged.text == "x y <b>z w</b> " * 1100
    assert set(tagged.confidences) == {0}
    assert "over 2,000 words" in caplog.text


PAIR = "The <b>blue</b> house. ||| La maison bleue.\n"
TAGGED = "La maison <b>bleue</b>."


def test_the_command_with_a_model(run, model_path):
    assert (
        run("tags", "-", "-m", model_path, stdin=f"{PAIR}\nno tags ||| a  b\n").stdout
        == f"{TAGGED}\n\na  b\n"
    )
    record = json.loads(run("tags", "-", "-m", model_path, "--format", "jsonl", stdin=PAIR).stdout)
    assert (record["text"], record["tags"]) == (TAGGED, ["<b>", "</b>"])
    assert record["confidences"][0] == record["confidences"][1] > 0.5


@pytest.mark.parametrize(
    ("write", "opening", "closing"),
    [
        (xliff1, '<g id="1">', "</g>"),
        (xliff2, '<sc id="1"/>', '<ec startRef="1"/>'),
        (tmx, '<bpt i="1"/>', '<ept i="1"/>'),
    ],
)
def test_inline_codes_are_tags(run, tmp_path, model_path, write, opening, closing):
    memory = write(f"The {opening}blue{closing} house &amp; 2.", "La maison bleue &amp; 2.")
    (tmp_path / "memory").write_text(memory, encoding="utf-8")
    expected = f"La maison {opening}bleue{closing} &amp; 2.\n"
    assert run("tags", "memory", "-m", model_path).stdout == expected
    assert opening in run("tags", "-", stdin=memory).stdout


def test_sources_without_tags_draw_a_warning(run, model_path):
    result = run("tags", "-", "-m", model_path, stdin="the house ||| la maison")
    assert result.stdout == "la maison\n"
    assert "no source has a tag" in result.stderr


def test_an_element_that_ends_early_is_no_sentence_wrapper(run, model_path):
    result = run("tags", "-", "-m", model_path, stdin='<s id="1">the</s> house ||| la maison')
    assert result.stdout == '<s id="1">la</s> maison\n'


def test_a_bad_line_keeps_its_place_with_one_warning(run, model_path):
    result = run("tags", "-", "-m", model_path, "--skip-bad-lines", stdin=f"{PAIR}a ||| b ||| c\n{PAIR}")
    assert result.stdout == f"{TAGGED}\n\n{TAGGED}\n"
    assert result.stderr.count("without links") == 1


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["ibm1", "bihmm", "ibm4", "loglinear"])
def test_any_family_of_models_places_tags(trained, recipe):
    pairs = [("the <b>house</b>", "la maison"), ("", ""), ("<b>the</b>", "")]
    assert [own.text for own in trained(recipe).place_tags(pairs)] == ["la <b>maison</b>", "", "<b></b>"]


def test_the_command_trains_on_a_pipe(run, sample_path):
    text = sample_path.with_name("raw.txt").read_text(encoding="utf-8") + PAIR
    lines = run("tags", "-", stdin=text).stdout.splitlines()
    assert lines == [line.split(" ||| ")[1] for line in text.splitlines()[:-1]] + [TAGGED]


def test_the_command_warns_of_line_breaks_and_of_the_targets_own_tags(run, model_path):
    line = json.dumps({"source": "the <b>house</b>", "target": "<i>la</i>\nmaison"})
    result = run("tags", "-", "-m", model_path, "--input-format", "jsonl", stdin=line)
    assert result.stdout == "<i>la</i> <b>maison</b>\n"
    assert "tags that the source lacks" in result.stderr
    assert "jsonl keeps them" in result.stderr


def test_a_kept_index_changes_nothing(sample):
    pairs = [(f"{source[0]} <b>{' '.join(source[1:])}</b>", " ".join(target)) for source, target in sample]
    kept, fresh = (fstalign.train(fstalign.without_tags(pairs), keep_index=own) for own in (True, False))
    corpus = fstalign.Corpus(pairs)
    assert kept.raw is True
    assert [own.text for own in kept.place_tags(corpus)] == [
        own.text for own in fresh.place_tags(iter(pairs))
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "limit"), [("markup-en-de", 97.3), ("markup-en-zh", 91)])
def test_the_defaults_tags_on_public_sets(data, name, limit):
    pairs, _ = judged_tags(data, name)
    assert percent_right(pairs) >= limit
    assert percent_right([own for own in pairs if own[1] < DOUBTFUL]) < percent_right(pairs) - 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("language", "has_gaps", "limit"), [("de", False, 92), ("de", True, 99), ("ja", False, 82)]
)
def test_the_defaults_placeholders_on_public_sets(data, language, has_gaps, limit):
    outputs, codes = judged_placeholders(placeholder_set(data, f"placeholders-en-{language}"), has_gaps)
    assert percent_spelled_alike(outputs, counts_spaces=language == "de") >= limit
    assert has_gaps or (percent_doubtful(mistakes(codes)) > 70 and percent_doubtful(codes) < 25)
