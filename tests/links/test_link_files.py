import pytest

from fstalign import Alignment, FstalignError, Gold, read_gold, read_links


@pytest.fixture
def path(tmp_path):
    return tmp_path / "links"


def test_every_line_is_a_pair(path):
    path.write_bytes(b"\xef\xbb\xbf10-2\t2-1 \r\n\r\n0-0\r\n\r\n")
    assert [str(links) for links in read_links(path)] == ["2-1 10-2", "", "0-0", ""]


def test_possible_links_include_the_sure_ones(path, caplog):
    path.write_text("0-0 1?2\n\n3?3\n")
    assert [(gold.sure, gold.possible) for gold in read_gold(path)] == [
        ({(0, 0)}, {(0, 0), (1, 2)}),
        (set(), set()),
        (set(), {(3, 3)}),
    ]
    assert not caplog.messages


def test_blank_lines_after_the_gold_draw_a_warning(path, caplog):
    path.write_text("0-0\n\n  \n")
    assert read_gold(path) == [Gold([(0, 0)], []), Gold([], []), Gold([], [])]
    assert caplog.messages == [
        f"{path}: scoring 2 blank lines at the end as pairs with no links. "
        "If the gold has only 1 pair, remove them."
    ]


@pytest.mark.parametrize("read", [read_links, read_gold])
@pytest.mark.parametrize("item", ["1", "1-", "-1-2", "1-2-3", "1–2", "0-0,1-1", "9999999999-1"])
def test_a_bad_link_is_named_with_its_line(path, read, item):
    path.write_text(f"0-0\n0-0 {item}\n", encoding="utf-8")
    with pytest.raises(FstalignError, match=f"links, line 2: '{item}' is not a link. Write 0-based"):
        read(path)


def test_gold_is_not_read_as_links(path):
    path.write_text("0-0 1?1\n")
    with pytest.raises(FstalignError, match="is for gold files"):
        read_links(path)


def test_an_alignment_is_a_set():
    links = Alignment([(1, 1), (0, 0)])
    assert str(links | {(0, 2)}) == "0-0 0-2 1-1"
    assert {links: "found"}[frozenset({(0, 0), (1, 1)})] == "found"
