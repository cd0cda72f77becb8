"""The review's server and its files, without a browser."""

import http.client
import json
import threading

import pytest
from waitress import wasyncore

from fstalign import Corpus, FstalignError
from fstalign.fst import compiled_engine as compiled
from fstalign.support.workers import Workers
from fstalign.viewer.review import server
from fstalign.viewer.review.finding import CorpusSearch
from fstalign.viewer.review.session import Session
from fstalign.viewer.review.store import Store
from tests.saved_models import parameters_of


@pytest.fixture
def session(trained, sample, tmp_path):
    store = Store(tmp_path / "gold.jsonl")
    return Session(sample, store, tmp_path / "tuned.model", parameters_of(trained()), compiled, Workers())


@pytest.fixture
def ask(session):
    """`ask(method, path)` gives the status and the body from a real server. {token} is the right one."""
    with server.listening_socket(0) as listener:
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        application = server.Application(session.actions, port)
        running = server.server_for(application, listener)
        loop = threading.Thread(target=running.run, daemon=True)
        loop.start()

        def answer(method, path, body=b"{}", **headers):
            connection = http.client.HTTPConnection(host, port)
            token = application.address.rpartition("=")[2]
            connection.request(method, path.format(token=token), body, headers)
            with connection.getresponse() as response:
                return response.status, response.read()

        yield answer
        running.task_dispatcher.shutdown()
        # The loop must close its own sockets, or it would go on polling numbers that other files reuse.
        running.trigger.pull_trigger(lambda: wasyncore.close_all(running._map))
        loop.join(30)
        assert not loop.is_alive()


def test_only_the_users_own_page_is_answered(ask):
    assert ask("GET", "/?token={token}")[0] == ask("POST", "/start?token={token}")[0] == 200
    for path, headers in [
        ("/start", {}),
        ("/start?token=wrong", {}),
        ("/start?token=%C3%A9", {}),
        ("/start?token={token}", {"Host": "other.example"}),
        ("/start?token={token}", {"Origin": "http://other.example"}),
        ("/start?token={token}", {"Origin": "null"}),
    ]:
        assert ask("POST", path, **headers)[0] == 403


def test_no_file_is_served_and_no_large_request_is_read(ask):
    for path in "/gold.jsonl", "/../page.html", "/start":
        assert ask("GET", f"{path}?token={{token}}")[0] == 404
    assert ask("POST", "/start?token={token}", b"", **{"Content-Length": "2000000"})[0] == 413


PAIR = {"source": ["a"], "target": ["b"]}


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("open", []),
        ("open", {"number": -1}),
        ("open", {"text": {"source": "a " * 300, "target": "b"}}),
        ("accept", {"pair": PAIR, "draft": {"links": [[0, 5]]}}),
        ("edit", {"pair": PAIR, "draft": {"grammar": "grammars/constraints/monotone.py"}}),
        ("explain", {"pair": PAIR, "draft": {}, "position": "x"}),
    ],
)
def test_a_malformed_request_gets_a_message(ask, tmp_path, action, message):
    status, body = ask("POST", f"/{action}?token={{token}}", json.dumps(message).encode())
    assert status == 400 and json.loads(body)["error"]
    assert not (tmp_path / "gold.jsonl").exists()


def test_accepting_keeps_what_else_the_file_holds(session, tmp_path):
    path = tmp_path / "gold.jsonl"
    other = '{"source": ["x"],  "target": ["y"], "links": [], "by": "someone"}\n'
    path.write_text(other + json.dumps({**PAIR, "links": [], "note": "kept"}))
    view = session.open({"accepted": 1})
    session.accept({"pair": PAIR, "draft": {"links": [[0, 0]]}, "revision": view["revision"]})
    first, second = path.read_text().splitlines(keepends=True)
    assert first == other
    assert json.loads(second) == {**PAIR, "links": [[0, 0]], "possible": [], "note": "kept"}


def test_joining_a_word_to_a_phrase_keeps_the_phrase(session, trained):
    source, target = ["the", "kitchen", "table"], ["la", "table", "de", "cuisine"]
    free, pair = trained().align(source, target), {"source": source, "target": target}
    assert (1, 3) in free and 2 not in {j for _, j in free}
    view = session.edit({"pair": pair, "draft": {"forced": [[1, 2]]}, "solve": True, "overwrite": True})
    assert set(view["draft"]["links"]) == free | {(1, 2)}


def test_every_pair_is_offered_once_before_any_comes_again(trained, sample, tmp_path):
    pairs, store = sample[:12], Store(tmp_path / "gold.jsonl")
    session = Session(pairs, store, tmp_path / "model", parameters_of(trained()), compiled, Workers())
    views = [session.start({})["view"]]
    while len(views) < len(pairs):
        views.append(session.advance({"pair": views[-1]["pair"], "order": "mixed"}))
    assert sorted(view["pair"]["corpus_line"] for view in views) == list(range(1, 13))


def test_search_finds_whole_words_and_then_parts():
    search = CorpusSearch(Corpus([("The house", "la maison"), ("houses", "房子"), ("a house", "une")]))
    found = {
        query: search.find(query).numbers.tolist() for query in ("HOUSE", "house maison", "房", "#2", "")
    }
    assert found == {"HOUSE": [0, 2], "house maison": [0], "房": [1], "#2": [1], "": []}


def test_gold_of_another_kind_is_refused_and_left_alone(run, sample_path, saved):
    gold = saved("old.gold", "0-0 1-1\n")
    assert "fstalign convert" in run("review", sample_path, "--gold", gold, fails=True).stderr
    assert gold.read_text() == "0-0 1-1\n"


def test_drafts_of_a_newer_format_are_refused(session, tmp_path):
    (tmp_path / "gold.jsonl.drafts").write_text('{"format": 2}')
    with pytest.raises(FstalignError, match="it has format 2"):
        session.start({})
