"""The report page, used in headless Chromium."""

import re
import sys
from xml.etree import ElementTree

import pytest

import fstalign
from fstalign.data.corpus import Corpus
from fstalign.fst import compiled_engine as compiled
from fstalign.support.workers import Workers
from fstalign.training.indexing import local_shards
from fstalign.viewer.report.cards import ReportInputs
from fstalign.viewer.report.content import report_page
from fstalign.viewer.report.gathering import gather_report
from tests.saved_models import parameters_of

playwright = pytest.importorskip("playwright.sync_api", reason="the page's tests need playwright")
expect = playwright.expect
pytestmark = pytest.mark.slow

PAIR = ("the blue house", "la maison bleue")
AWKWARD = ['"it\'s"', "a\\n\\", "<b>", "</script>", "<!--", "<eps>", "&amp;", "$style", "房子", "بيت"]


@pytest.fixture
def open_report(browser, trained, tmp_path, monkeypatch):
    """Opens a corpus's page. A console message, or a request for anything else, fails the test."""
    page, path = browser.new_page(offline=True), tmp_path / "report.html"
    messages, requests = [], []
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", messages.append)
    page.on("request", lambda request: requests.append(request.url))

    def opened(pairs, gold=(), most=200, name="corpus", lattices=False):
        if lattices:
            pytest.importorskip("pynini")
        else:
            monkeypatch.setattr("fstalign.viewer.report.cards.lattice_picture", lambda *_: ("", ""))
        corpus, model = Corpus(pairs, name), parameters_of(trained())
        shards = local_shards(model, corpus, Workers())
        report = gather_report(ReportInputs(corpus, list(gold), most), model, compiled, Workers(), shards)
        path.write_text(report_page(report), "utf-8")
        page.goto(path.as_uri())
        expect(page.locator("#count")).to_contain_text("in this page")
        return page, report

    yield opened
    page.close()
    assert messages == []
    assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [path.as_uri()]


def lines(page):
    return [int(title.removeprefix("Line ")) for title in page.locator(".card h3").all_text_contents()]


def hover(page, row, column):
    cell = page.locator(".cells").bounding_box()["width"] / page.locator(".grid text[transform]").count()
    page.locator(".cells").hover(position={"x": (column + 0.5) * cell, "y": (row + 0.5) * cell})
    return page.locator("#tooltip > *").all_text_contents()


def test_a_word_of_either_side_shows_the_verdict_of_explain_as_text(open_report, trained):
    pair = ["the", "<b>", "house"], ["la", "</script>", "maison"]
    page, _ = open_report([PAIR, pair])
    card = page.locator("[data-line='2']")
    expect(card.locator(".verdict")).to_be_hidden()
    for side, direction in ("source", "reverse"), ("target", "forward"):
        card.locator(f".sentence.{side} bdi").nth(1).click()
        expect(card.locator(".verdict")).to_have_text(
            trained().explain(*pair, 1, direction=direction).verdict
        )
    page.keyboard.press("Tab")
    expect(card.locator(".verdict")).to_contain_text('"maison" links to 2:house')
    expect(card.locator(".explained")).to_have_text("maison")


def test_a_selection_is_stated_least_confident_first_and_drawn_lazily(open_report, sample):
    page, report = open_report(sample, most=40)
    expect(page.locator("#selection")).to_contain_text(f"40 of the {len(sample)} aligned pairs: the 32 least")
    expect(page.locator("#figures")).to_contain_text(f"links{report.summary.links:,}")
    expect(page.locator("#legend")).not_to_contain_text("gold")
    assert len(lines(page)) < 40
    for _ in range(10):
        page.evaluate("scrollTo(0, document.body.scrollHeight)")
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert lines(page) == [card.line for card in sorted(report.cards, key=lambda card: card.confidence)]


def test_with_gold_the_worst_come_first_and_the_order_can_change(open_report):
    right, half, wrong = [(0, 0), (1, 2), (2, 1)], [(0, 0), (1, 1)], [(0, 1)]
    gold = [fstalign.Gold(links, []) for links in (half, right, wrong)]
    page, _ = open_report([PAIR, PAIR, PAIR, ("the cat is not here", "demain la maison")], gold)
    assert lines(page) == [3, 1, 2, 4]
    expect(page.locator(".card").first).to_contain_text("AER 100%: 3 wrong, 1 missed")
    expect(page.locator("#scores")).to_contain_text("(AER)46.67%precision44.44%recall66.67%")
    page.select_option("#order", "unsure")
    assert lines(page) == [4, 1, 2, 3]
    page.select_option("#order", "line")
    assert lines(page) == [1, 2, 3, 4]


def test_search_finds_words_of_either_side_and_line_numbers(open_report):
    page, _ = open_report([PAIR, ("", ""), ("The cat", "Le chat"), ("the red house", "la maison rouge")])
    for query, found in ("MAISON", [1, 4]), ("house rouge", [4]), ("#3", [3]), (".*", []), ("", [1, 3, 4]):
        page.fill("#search", query)
        assert sorted(lines(page)) == found
    page.fill("#search", "chat")
    expect(page.locator("#count")).to_have_text("1 of the 3 pairs in this page")
    expect(page.locator(".found")).to_have_text("chat")
    expect(page.locator("#skipped")).to_contain_text(re.compile(r"1 pair with an empty side.*\(line 2\)"))


def test_hover_gives_both_posteriors_the_output_and_gold(open_report):
    page, report = open_report(
        [("the blue house", "la grande maison bleue")], [fstalign.Gold([(2, 2)], [(1, 1)])]
    )
    card = report.cards[0]
    for i, j, output, gold in (
        (2, 2, "linked", "sure"),
        (1, 3, "linked", "no link"),
        (1, 1, "no link", "possible"),
    ):
        assert hover(page, i, j) == [
            f"{i}:{card.source[i]} — {j}:{card.target[j]}",
            f"forward posterior {card.forward[j][i + 1] / 100:.2f}",
            f"reverse posterior {card.reverse[i][j + 1] / 100:.2f}",
            f"output {output}",
            f"gold {gold}",
        ]
    assert hover(page, 3, 1) == ["NULL — 1:grande", f"forward posterior {card.forward[1][0] / 100:.2f}"]
    page.locator("h1").hover()
    expect(page.locator("#tooltip")).to_be_hidden()


def test_a_click_opens_that_pairs_lattice(open_report):
    page, report = open_report([PAIR, ("the cat", "le chat")], lattices=True)
    for card, word in zip(report.cards, ["maison", "chat"], strict=True):
        with page.expect_response(re.compile("^blob:")) as picture:
            page.locator(f"[data-line='{card.line}'] button").click()
        expect(page.locator("#lattice-title")).to_have_text(f"Forward lattice of line {card.line}")
        assert page.locator("dialog img").evaluate("image => image.decode().then(() => image.naturalWidth)")
        assert word in picture.value.text()
        page.keyboard.press("Escape")
        expect(page.locator("dialog")).to_be_hidden()


def test_awkward_words_stay_text(open_report):
    page, report = open_report([(AWKWARD, AWKWARD[::-1])], name="</title><b>", lattices=True)
    assert page.locator(".sentence.source bdi").all_text_contents() == AWKWARD
    assert page.locator(".grid text.target").all_text_contents() == AWKWARD[::-1]
    assert [each.get_attribute("dir") for each in page.locator(".sentence").all()] == ["ltr", "rtl"]
    expect(page.locator("#corpus")).to_have_text("</title><b>")
    assert hover(page, 3, 7)[0] == "3:</script> — 7:<b>"
    drawn = "".join(ElementTree.fromstring(report.cards[0].lattice).itertext())
    assert all(word in drawn for word in AWKWARD)
    page.fill("#search", "<!-- 房子")
    assert lines(page) == [1]


def test_a_very_long_pair_is_cut_and_says_so(open_report, tmp_path):
    page, _ = open_report([("the house " * 200 + "x" * 50_000, "la maison " * 200)], lattices=True)
    expect(page.locator(".card")).to_contain_text("401 and 400 words. The grid shows at most the first 100")
    expect(page.locator(".card")).to_contain_text("No lattice: a side has over 100 words")
    assert page.locator(".grid text.source").count() == 100
    assert (tmp_path / "report.html").stat().st_size < 60_000


def test_the_largest_lattices_give_way_when_room_runs_out(open_report, sample, monkeypatch):
    monkeypatch.setattr("fstalign.viewer.report.content._LATTICE_BYTES", 0)
    monkeypatch.setattr("fstalign.viewer.report.content._LATTICE_BYTES_A_CARD", 1000)
    page, _ = open_report([(sample[0][0] * 3, sample[1][1] * 3), ("cat", "chat")], lattices=True)
    expect(page.locator("[data-line='1']")).to_contain_text("No lattice: left out to keep the page small")
    expect(page.locator("[data-line='2'] button")).to_have_text("Lattice")


def test_without_pynini_the_page_says_why_it_has_no_lattices(open_report, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynini", None)
    page, _ = open_report([PAIR])
    expect(page.locator("#no-lattices")).to_contain_text("pip install pynini")
    assert lines(page) == [1]


def test_a_corpus_with_nothing_to_align_still_has_a_page(open_report):
    page, _ = open_report([("", "vide")])
    expect(page.locator("#selection")).to_contain_text("No pair could be aligned")
    expect(page.locator("#figures")).not_to_contain_text("NaN")
