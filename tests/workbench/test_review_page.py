"""`fstalign review` as its own process, used in headless Chromium."""

import json
import subprocess
import sys

import pytest

import fstalign

playwright = pytest.importorskip("playwright.sync_api", reason="the page's tests need playwright")
expect = playwright.expect
expect.set_options(timeout=60_000)  # A first request may compile kernels.
pytestmark = pytest.mark.slow


@pytest.fixture
def serve(model_path, sample_path, tmp_path):
    """`serve()` starts the command, and gives its process and its address."""
    servers = []

    def started(corpus=sample_path):
        arguments = "review", corpus, "-m", model_path, "--gold", "gold.jsonl", "--no-browser"
        command = [sys.executable, "-m", "fstalign", *arguments]
        servers.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return servers[-1], servers[-1].stdout.readline().strip()

    yield started
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def open_tab(browser):
    """A script's error, or a request to another host, fails the test."""
    context, errors, requests = browser.new_context(), [], []

    def opened(address):
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        expect(page.locator("#place")).to_contain_text("Line")
        return page

    yield opened
    context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "blob:", "data:"))] == []


def settled(page):
    expect(page.locator("body.waiting")).to_have_count(0)
    return page


def links_of(page, kind=":not(.is-forbidden, .is-possible)"):
    curves = settled(page).locator(f"#curves g{kind}")
    return fstalign.Alignment(" ".join(curves.evaluate_all("all => all.map(each => each.dataset.link)")))


def go_to_line(page, line):
    settled(page).keyboard.press("/")
    page.fill("#query", f"#{line}")
    page.keyboard.press("Enter")
    expect(page.locator("#place")).to_have_text(f"Line {line}")


def click_cell(page, i, j, **options):
    cells = settled(page).locator(".cells")
    size = cells.bounding_box()["width"] / (page.locator("#target-words .word").count() + 1)
    cells.click(position={"x": (j + 0.5) * size, "y": (i + 0.5) * size}, **options)


def accept(page, count):
    settled(page).keyboard.press("Enter")
    expect(page.locator("#accepted-count")).to_have_text(str(count))


def test_a_correction_is_solved_again_and_outlasts_a_reload_and_a_kill(
    serve, open_tab, trained, sample, tmp_path
):
    server, address = serve()
    page, free = open_tab(address), trained().align(*sample[52])
    go_to_line(page, 53)
    assert links_of(page) == free
    click_cell(page, 5, 4)
    corrected = trained().align(*sample[52], known=fstalign.KnownLinks(fstalign.Alignment("5-4")))
    assert links_of(page) == corrected != free | {(5, 4)}
    page.reload()
    expect(page.locator("#place")).to_have_text("Line 53")
    assert links_of(page) == corrected
    page.keyboard.press("u")
    assert links_of(page) == free
    page.keyboard.press("y")
    click_cell(page, 0, 3, modifiers=["Shift"])
    accept(page, 1)
    place = settled(page).locator("#place").text_content()
    click_cell(page, 0, 2)
    unfinished = links_of(page)
    server.kill()
    server.wait()

    (gold,) = fstalign.read_gold(tmp_path / "gold.jsonl")
    assert (gold.sure, gold.possible - gold.sure) == (corrected, {(0, 3)})
    page.keyboard.press("r")
    expect(page.locator("#toast")).to_contain_text("this was not saved")
    page = open_tab(serve()[1])
    expect(page.locator("#accepted-count")).to_have_text("1")
    assert (page.locator("#place").text_content(), links_of(page)) == (place, unfinished)


def test_learning_saves_a_model_for_the_command_line(
    serve, open_tab, run, sample, sample_gold, sample_path, tmp_path
):
    records = (
        {"source": source, "target": target, "links": sorted(gold.sure), "corpus_line": line}
        for line, ((source, target), gold) in enumerate(zip(sample[:30], sample_gold, strict=False), 1)
    )
    page = open_tab(serve()[1])
    accept(page, 1)
    page.keyboard.press("l")
    expect(page.locator("#verdict")).to_contain_text("too few pairs to tell whether tuning helps")
    page.keyboard.press("Escape")
    (tmp_path / "gold.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in records))
    page.keyboard.press("l")
    expect(page.locator("#learning")).to_contain_text("A model tuned on 30 pairs is saved")
    expect(page.locator("#errors b")).to_have_count(2)

    assert fstalign.load(tmp_path / "gold.tuned.model").info()["gold_pairs"] == 30
    run("align", sample_path, "-m", "gold.tuned.model", "-o", "links")
    assert float(run("eval", "links", "gold.jsonl").stdout.split()[1].rstrip("%")) < 5


def test_the_verdict_follows_the_corrections(serve, open_tab, trained, sample):
    page = open_tab(serve()[1])
    go_to_line(page, 53)
    page.locator("#target-words .word").nth(4).click()
    expect(page.locator(".verdict")).to_have_text(trained().explain(*sample[52], 4).verdict)
    click_cell(page, 5, 4)
    expect(page.locator(".verdict")).to_contain_text(f"5:{sample[52][0][5]} because that link is forced")


def test_a_second_tab_never_overwrites_silently(serve, open_tab):
    address = serve()[1]
    first, second = open_tab(address), open_tab(address)
    click_cell(first, 0, 2)
    theirs = links_of(first)
    click_cell(second, 2, 0)
    second.get_by_text("Show the other version").click()
    assert links_of(second) == theirs


def test_typed_markup_stays_text_and_can_be_explained_under_a_grammar(serve, open_tab):
    pytest.importorskip("pynini")
    page, words = open_tab(serve()[1]), ["<img/src=x>", "</script>", "بيت", "blue", "house"]
    page.keyboard.press("w")
    page.fill("[name=source]", " ".join(words))
    page.fill("[name=target]", "<b> maison bleue")
    page.keyboard.press("Enter")
    expect(page.locator("#source-words .word")).to_have_text(words)
    assert {(3, 2), (4, 1)} <= links_of(page)
    page.select_option("#grammar", "monotone")
    assert not {(3, 2), (4, 1)} <= links_of(page)
    page.locator("#target-words .word").nth(1).click()
    expect(page.locator("#explanation")).to_contain_text("forward posterior")
    page.keyboard.press("Escape")
    page.locator("#source-words .word").nth(0).click()
    expect(page.locator(".verdict")).to_contain_text('Under monotone, "<img/src=x>"')
    expect(page.locator("#word-lattice img")).to_be_visible()
    assert page.locator("img").count() == 1
