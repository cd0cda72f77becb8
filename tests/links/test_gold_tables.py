"""Gold with ids, sentences or other marks. The sample text is model-written."""

import json

import pytest

from fstalign import FstalignError, Gold, read_corpus, read_gold
from fstalign.formats.links.known import read_known
from fstalign.training.gold import gold_for

GOLD = [Gold([(0, 0)], [(1, 2)]), Gold([], []), Gold([(1, 1)], [])]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g", "0\t0-0 1p2\n1\t\n2\t1-1\n"),
        ("g", "doc-1\t0-0 1?2\ndoc-2\ndoc-3\t1-1\n"),
        ("g", "0-0S 1-2P\n\n1-1S\n"),
        ("g", "0-0-S 1-2:p\n\n1s1\n"),
        ("g.tsv", "the cat\tle petit chat\t0-0 1?2\na\tb\t\nc d\te f\t1-1\n"),
        ("g", "1 2 3\t4 5 6\t0-0 1?2\na\tb\t\nc d\te f\t1-1\n"),
        ("g", "a b ||| c d e ||| 0-0 1?2\na ||| b |||\nc d ||| e f ||| 1-1\n"),
        ("g.csv", 'source,target,alignment\n"a , b",c,0-0 1?2\na,b,\nc,d,"1-1"\n'),
        ("g.csv", "My gold\n\nid,links\n1,0-0 1?2\n2,\n3,1-1\n"),
        ("g", "Nr;Paare\n1;0-0 1?2\n2;\n3;1-1\n"),
        ("g", '"0-0 1?2"\n""\n"1-1"\n'),
        ("g.csv", "pair,source,target,kind\n1,1,1,S\n1,2,3,P\n2,0,0,S\n3,2,2,S\n"),
    ],
)
def test_gold_in_a_table_or_with_other_marks(saved, name, text):
    assert read_gold(saved(name, text)) == read_gold(saved(name, text.encode("utf-16"))) == GOLD


def test_a_guessed_column_is_announced(saved, caplog):
    read_gold(saved("g", "0\t0-0\n"))
    assert "reading the links in column 2" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\t0-0\n1\t1-x\n", "line 2: '1-x' is not a link"),
        ("a\t0-0\t1-1\n", "columns 2 and 3 hold links"),
        ("a\tb\t0-0\nc\td\t0-0\ne\t0-0\n", "line 3: the links are not in column 3"),
        ("the cat\tle chat\n", "line 1: 'the' is not a link"),
        ("the cat ||| 12\n", "line 1: 'the' is not a link"),
    ],
)
def test_a_bad_table_is_named(saved, text, message):
    with pytest.raises(FstalignError, match=message):
        read_gold(saved("g", text))


def test_known_links_may_be_such_gold(saved):
    [known] = read_known(saved("g", "7\t0-0S 1-1P\n"))
    assert known.forced == {(0, 0)}


@pytest.fixture
def numbered(saved):
    saved("e", "<s snum=0001> the blue house </s>\n<s snum=0003> the cat </s>\n<s snum=0004> a </s>\n")
    saved("f", "<s snum=0001> la maison bleue </s>\n<s snum=0003> le chat </s>\n<s snum=0004> un </s>\n")
    return saved("wa", "0001 1 1 S\n0001 2 3 S\n0003 2 2 S\n")


def test_gold_is_matched_to_a_numbered_corpus(numbered, tmp_path):
    corpus = read_corpus(tmp_path / "e", tmp_path / "f")
    assert list(corpus.numbers) == [1, 3, 4]
    assert [gold.sure for gold in gold_for(numbered, corpus)] == [{(0, 0), (1, 2)}, {(1, 1)}]


@pytest.mark.parametrize(
    ("links", "more"), [("0-0 1-2\n1-1\n", []), ("0-0 1-2\n1-1\n0-0\n", ["--corpus", "e", "--target", "f"])]
)
def test_eval_matches_by_number(run, numbered, links, more):
    scores = json.loads(run("eval", "-", numbered, "--json", *more, stdin=links).stdout)
    assert (scores["aer"], scores["pairs"]) == (0, 2)
