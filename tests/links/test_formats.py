"""Every link format: the peers' real files, texts written out in full, round trips and a fuzz run."""

import contextlib
import random

import pytest
from hypothesis import given, strategies as st

import fstalign
from fstalign import Alignment, FstalignError, Gold, read_gold, read_links
from fstalign.formats.links.files import converted, read_records, record_text
from fstalign.formats.links.records import AlignedPair, Record
from fstalign.formats.links.registry import FORMATS
from fstalign.formats.links.writers import WRITERS

GOLD = [Gold([(0, 0), (1, 2)], [(1, 1)]), Gold([], []), Gold([(0, 1)], [])]
TEXTS = {
    "pharaoh": "0-0 1?1 1-2\n\n0-1\n",
    "talp": "1-1 2p2 2-3\n\n1-2\n",
    "naacl": "0001 1 1 S\n0001 2 2 P\n0001 2 3 S\n0002 0 0 S\n0003 1 2 S\n",
    "jsonl": '{"links": [[0, 0], [1, 1], [1, 2]], "possible": [[1, 1]]}\n'
    '{"links": []}\n{"links": [[0, 1]]}\n',
}
GIZA = (
    "# Sentence pair (1) source length 2 target length 3 alignment score : 0\n"
    "x y z \nNULL ({ 3 }) a ({ 1 }) ({ ({ 1 2 }) \n"
)
RICH = (
    '{"source": ["a"], "target": ["x"], "links": [[0, 0]], "probabilities": [0.5], '
    '"source_offsets": [[0, 1]], "target_offsets": [[2, 3]]}\n'
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("links") / "file"

    def write(text):
        path.write_bytes(text.encode())
        return path

    return write


def convert(path, to, keep="marks", transpose=False, pairs=None):
    return "".join(converted(path, read_records(path), to, keep, transpose, pairs))


@pytest.mark.parametrize("name", TEXTS)
def test_each_dialect_is_detected_and_becomes_each_other(file, name, caplog):
    path = file(TEXTS[name])
    assert read_gold(path) == GOLD
    assert {to: convert(path, to) for to in TEXTS} == TEXTS
    assert not caplog.messages


def test_the_real_dialects_hold_the_same_gold(data):
    gold = read_gold(data / "hansards.gold")
    assert read_gold(data / "formats/hansards.naacl") == gold
    assert read_gold(data / "formats/hansards.one-based.talp") == gold


def test_real_giza_is_written_back_as_it_was(data):
    path = data / "formats/giza.A3.final"
    theirs = path.read_text(encoding="utf-8").splitlines()
    ours = convert(path, "giza").splitlines()
    assert {line for line in theirs if line[0] != "#"} <= set(ours)


def test_giza_with_many_to_many_links_and_a_bracket_for_a_word(file):
    links = Alignment([(0, 0), (1, 0), (1, 1)])
    assert WRITERS["giza"](AlignedPair(["a", "({"], ["x", "y", "z"], links), 1) == GIZA
    assert read_links(file(GIZA)) == [links]


def test_parts_out_of_order_and_missing_pairs_shift_nothing(file, caplog):
    path = file("# Sentence pair (3)\nx\nNULL ({ }) a ({ 1 })\n" + GIZA)
    assert [str(links) for links in read_links(path)] == ["0-0 1-0 1-1", "", "0-0"]
    assert "no entry for 1 pair, such as 2" in caplog.text


def test_naacl_numbers_null_links_and_confidences(file, caplog):
    path = file("102\t1\t2\n101 0 1 S\n101 2 1 0.5\n\n")
    assert [str(links) for links in read_links(path)] == ["1-0", "0-1"]
    assert "taking pair 101 as the first" in caplog.text
    assert [str(links) for links in read_links(path, first=100)] == ["", "1-0", "0-1"]
    assert convert(path, "naacl") == "0001 2 1 S 0.500000\n0002 1 2 S\n"


def test_a_base_that_the_file_cannot_show(file, caplog):
    path = file("1-1 2-2\n" * 10)
    assert str(read_links(path, format="talp")[0]) == "0-0 1-1"
    assert not caplog.messages
    assert str(read_links(path)[0]) == "1-1 2-2"
    assert "name its format talp" in caplog.text
    assert read_gold(file("1p1\n0-0\n"))[0] == Gold([], [(1, 1)])
    assert "line 2 has a 0" in caplog.text


def test_fast_aligns_scored_lines(file):
    path = file("0-1 ||| -3.5\na ||| x y ||| 0-0 ||| -2\n")
    assert [str(links) for links in read_links(path)] == ["0-1", "0-0"]


def test_keeping_and_transposing(file):
    path = file("0-1 2?0\n")
    assert [convert(path, "pharaoh", keep) for keep in ("sure", "all")] == ["0-1\n", "0-1 2-0\n"]
    assert convert(path, "pharaoh", transpose=True) == "0?2 1-0\n"
    assert convert(file(RICH), "jsonl") == RICH
    assert convert(file(convert(file(RICH), "jsonl", transpose=True)), "jsonl", transpose=True) == RICH


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 1 1\n1 2 x\n", {}, "line 2: '1 2 x' is not a NAACL link"),
        ("1 1 1\n999999999 1 1\n", {}, "line 2: the pair numbers jump"),
        ("1 1 1\n", {"first": 2}, "line 1: pair 1 comes before the first"),
        ("0-0\n", {"first": 2}, "does not number its pairs"),
        ("1-1\n0-1\n", {"format": "talp"}, "line 2: talp counts from 1"),
        ("0-0\n", {"format": "nacl"}, "Did you mean 'naacl'"),
        (GIZA + GIZA, {}, "line 4: pair 1 is also on line 1"),
        (GIZA[:-9], {}, "line 3: .* does not fit"),
        (GIZA.replace("1 2", "1 4"), {}, "line 3: .* lies outside"),
        (GIZA.replace("x y", "x"), {}, "line 2: the header counts 3 words"),
        ("# Sentence pair (1)\nx\n", {}, "line 1: the file ends inside"),
        ('{"links": []}\n{"links": [[0, true]]}\n', {}, "line 2: 'links' is malformed"),
        ('{"links": [[0, 0]], "probabilities": [NaN]}\n', {}, "line 1: 'probabilities' does not fit"),
        ('{"links": [], "source": ["\\ud800"], "target": []}\n', {}, "line 1: 'source' has half"),
        ('{"links":' + "[" * 50_000, {}, "line 1: .* is not JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_are_named(file, text, options, message):
    with pytest.raises(FstalignError, match=message):
        read_gold(file(text), **options)


@pytest.mark.parametrize(
    ("text", "pairs", "message"),
    [
        ("0-0\n", None, "Give them with --corpus"),
        ("0?0\n", [(["a"], ["x"])], "Give --keep sure"),
        ("0-1\n", [(["a"], ["x"])], "line 1: the 0-based link 0-1 lies outside"),
        ("0-0\n0-0\n", [(["a"], ["x"])], "line 2: the corpus has only 1 pair"),
        ("0-0\n", [(["a b"], ["x"])], "cannot hold the token 'a b'"),
    ],
)
def test_what_giza_cannot_hold_is_refused(file, text, pairs, message):
    with pytest.raises(FstalignError, match=message):
        convert(file(text), "giza", pairs=pairs)


TOKENS = st.sampled_from(["({", "})", "NULL", "1", "#", "|||", '"']) | st.text(
    st.characters(exclude_categories=["Z", "C"]), min_size=1, max_size=4
)


@st.composite
def aligned_pairs(draw):
    source, target = draw(st.lists(TOKENS, max_size=4)), draw(st.lists(TOKENS, max_size=4))
    links = [(i, j) for i in range(len(source)) for j in range(len(target)) if draw(st.booleans())]
    return AlignedPair(source, target, Alignment(links), [draw(st.integers(0, 8)) / 8 for _ in links])


@pytest.mark.parametrize("name", WRITERS)
@given(pairs=st.lists(aligned_pairs(), max_size=4))
def test_what_align_writes_reads_back(file, name, pairs):
    path = file("".join(WRITERS[name](pair, number) for number, pair in enumerate(pairs, 1)))
    for pair, record in zip(pairs, read_records(path), strict=True):
        assert record.links == pair.links
        if name in ("giza", "jsonl"):
            assert record.words == (pair.source, pair.target)
        if name in ("naacl", "jsonl"):
            assert [record.probabilities[link] for link in record.links] == pair.probabilities


LINKS = st.sets(st.tuples(st.integers(0, 12), st.integers(0, 12)), max_size=4)


@pytest.mark.parametrize("name", TEXTS)
@given(gold=st.lists(st.builds(Gold, LINKS, LINKS), max_size=4))
def test_gold_reads_back(file, name, gold):
    records = [Record(0, pair.possible, Alignment(pair.possible - pair.sure)) for pair in gold]
    path = file("".join(record_text(record, number, name) for number, record in enumerate(records, 1)))
    assert read_gold(path, format=name) == gold


def test_damaged_files_give_links_or_a_message(file):
    generator, seeds = random.Random(7), [*TEXTS.values(), GIZA, RICH]
    scraps = [*'0123456789-?p \t\n\r{}[](),:"SP#.e²٣', "({", "})", "null", "1e999", "9" * 5000, "|||"]
    read = 0
    for _ in range(1500):
        text = generator.choice(seeds)
        for _ in range(generator.randint(1, 3)):
            start = generator.randrange(len(text) + 1)
            text = text[:start] + generator.choice(scraps) + text[start + generator.randint(0, 3) :]
        with contextlib.suppress(FstalignError):
            assert all(min(link) >= 0 for pair in fstalign.read_gold(file(text)) for link in pair.possible)
            read += 1
            convert(file(text), generator.choice(list(FORMATS)), transpose=generator.random() < 0.5).encode()
    assert 50 < read < 1400


def test_convert_warns_of_blank_lines_at_the_end(file, caplog):
    assert convert(file("0-0\n\n"), "naacl") == "0001 1 1 S\n0002 0 0 S\n"
    assert "keeping 1 pair with no links at the end" in caplog.text
