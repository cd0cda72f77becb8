"""Users' own templates."""

import re
import shutil

import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.models.loglinear.features.built_in import BUILT_IN
from fstalign.support.plugins import built_in_files
from tests.learning import recorded_labels, recording_template
from tests.saved_models import parameters_of

PAIRS = [("a bb", "x yy zz"), ("bb", "yy")]
RECIPE = """
[[stage]]
model = "ibm1"
passes = 2

[[stage]]
model = "loglinear"
passes = 2
templates = ["association", "mine.py"]
"""
LEAVES_A_MARK = """
from pathlib import Path

Path(__file__).with_name("ran").touch()

def initials(given, generated):
    return given[0] + generated[0]
"""


@pytest.fixture
def train(tmp_path):
    def train_with(code, corpus=PAIRS, others=("word_pair",), engine="compiled", **settings):
        (tmp_path / "mine.py").write_text(code)
        settings = {"templates": [*others, str(tmp_path / "mine.py")], "l1": 0.0, **settings}
        return fstalign.train(corpus, "loglinear", settings=settings, engine=engine)

    return train_with


@pytest.mark.parametrize(
    ("parameters", "seen"),
    [
        ("given, given_class", "a 7; bb 8"),
        ("given, generated", "a x; a yy; a zz; bb x; bb yy; bb zz"),
        ("generated_class, generated", "3 x; 4 yy; 0 zz"),
        ("given, given_position, given_length", "a 0 2; bb 1 2; bb 0 1"),
        ("generated_position, generated_length", "0 3; 1 3; 2 3; 0 1"),
        ("direction, given", "forward a; forward bb"),
        ("given_before, given, given_after", "<s> a bb; a bb </s>; <s> bb </s>"),
        ("given_sentence, given_position", "('a', 'bb') 0; ('a', 'bb') 1; ('bb',) 0"),
        ("previous, previous_position", "<s> -1; a 0; bb 1; bb 0"),
        ("given_after, generated", "bb x; bb yy; bb zz; </s> x; </s> yy; </s> zz"),
        ("generated, generated_position", "x 0; x 1; x 2; yy 0; yy 1; yy 2; zz 0; zz 1; zz 2"),
        ("previous, generated_class", "<s> 0; <s> 3; <s> 4; a 0; a 3; a 4; bb 0; bb 3; bb 4"),
        ("previous, previous_class", "<s> 1003; a 7; bb 8"),
        (
            "previous, given, jump",
            "<s> a 1; <s> bb 2; <s> </s> 3; <s> bb 1; <s> </s> 2; "
            "a a 0; a bb 1; a </s> 2; bb a -1; bb bb 0; bb </s> 1",
        ),
    ],
)
def test_what_each_parameter_sees(tmp_path, parameters, seen):
    (tmp_path / "source").write_text("a\t7\nbb\t8\n")
    (tmp_path / "target").write_text("x\t3\nyy\t4\n")
    classes = {f"{side}_classes": str(tmp_path / side) for side in ("source", "target")}
    code = recording_template(parameters, f"' '.join(map(str, [{parameters}]))")
    (tmp_path / "mine.py").write_text(code)
    settings = {"templates": [str(tmp_path / "mine.py")], "candidates": "cooccurrence", **classes}
    fstalign.train(PAIRS, "loglinear", settings=settings, direction="forward")
    assert recorded_labels(tmp_path) == set(seen.split("; "))


@pytest.mark.parametrize(
    "answer",
    [
        "given == generated",
        "float(given == generated)",
        "'same' if given == generated else None",
        "('same', int(given == generated))",
        "['same'] * (given == generated)",
        "{'same': given == generated, 'never': 0}",
        "((name, 0.5) for name in ['same', 'same'] if given == generated)",
    ],
)
def test_each_form_of_answer_learns_what_a_built_in_template_does(train, sample, monkeypatch, answer):
    monkeypatch.delitem(BUILT_IN["identity"].start, 0)
    mine = train(f"def mine(given, generated):\n    return {answer}", sample[:20])
    built_in = fstalign.train(
        sample[:20], "loglinear", settings={"templates": ["word_pair", "identity"], "l1": 0.0}
    )
    found, wanted = (parameters_of(each).models["forward"].weights for each in (mine, built_in))
    assert found == approx(wanted, abs=1e-6)
    assert found[-1] > 0.01


@pytest.mark.parametrize(
    "signature",
    [
        "given, letters=1",
        "given, *, letters=1",
        "*, letters=1, given",
        "letters=1, given='', /",
        "given, *rest, letters=1, **others",
    ],
)
def test_a_parameter_of_the_users_own_keeps_its_default(train, tmp_path, signature):
    train(recording_template(signature, "given[:letters]"))
    assert recorded_labels(tmp_path) == {"a", "b", "x", "y", "z"}


def test_a_signature_is_checked_before_model_1_trains(train, monkeypatch):
    monkeypatch.delattr("fstalign.training.run.run_stages")
    with pytest.raises(FstalignError, match=r"template bad: .*givn"):
        train("def bad(givn):\n    return 1")


def test_a_slow_template_says_so_once(train, caplog):
    train("def quick(previous, given_after):\n    return previous + given_after")
    assert not caplog.messages
    train("def late(generated, jump):\n    return generated if jump < 0 else None").align_corpus(PAIRS)
    (message,) = caplog.messages
    assert re.search(r"template late of .*mine\.py sees generated, jump together.*slower", message)


@pytest.mark.parametrize("limit", ["MOST_COLUMNS", "MOST_SITES_A_TOKEN"])
def test_a_pair_too_long_for_a_slow_template_is_weighed_without_it(train, caplog, monkeypatch, limit):
    aligner = train("def mine(generated, previous):\n    return generated + previous")
    weights = {name: 0 for name in aligner.feature_weights() if name[0] == "mine"}
    without = aligner.with_feature_weights(weights).lattice(*PAIRS[0]).log_total()
    assert aligner.lattice(*PAIRS[0]).log_total() != approx(without)
    caplog.clear()
    monkeypatch.setattr(f"fstalign.models.loglinear.joints.{limit}", 1)
    assert [aligner.lattice(*PAIRS[0]).log_total() for _ in range(2)] == approx([without] * 2)
    (message,) = caplog.messages
    assert "2 by 3 words is too long for the slow templates (mine)" in message


def test_dropping_the_built_in_templates_gets_a_warning_whose_cure_works(train, caplog):
    train(LEAVES_A_MARK, others=())
    (message,) = caplog.messages
    assert 'add "standard"' in message
    names = train(LEAVES_A_MARK, others=("standard",)).info()["models"]["forward"]["templates"]
    assert list(names) == [*(name for name in BUILT_IN if name != "evidence"), "initials"]
    assert len(caplog.messages) == 1


def test_both_engines_learn_the_same_with_the_worked_examples_and_a_users_file(train, sample):
    others = ("association", "path", *built_in_files("features"))
    compiled, openfst = (
        train(LEAVES_A_MARK, sample[:8], others, engine) for engine in ("compiled", "openfst")
    )
    assert compiled.info()["models"]["forward"]["templates"]["initials"]["active"] > 0
    for pair in sample[:8]:
        assert compiled.score(*pair) == approx(openfst.score(*pair), abs=1e-3)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def bad(given):\n    return 1 / 0", r"mine\.py, line 2, template bad: ZeroDivisionError"),
        *(
            (
                f"def bad(given):\n    return {answer}",
                r"mine\.py, template bad: it returned .*Return a finite",
            )
            for answer in [
                "float('nan')",
                "('a', float('inf'))",
                "1e300",
                "[1, 2]",
                "('a', 1, 2)",
                "(1, 'a')",
                "{'a': 'b'}",
                "b'a'",
            ]
        ),
        ("def bad(givn):\n    return 1", "template bad: .*givn.*given"),
        ("def bad():\n    return 1", "template bad: .*parameter"),
        ("def word_pair(given):\n    return 1", "two templates are called word_pair"),
        ("def _private(given):\n    return 1", r"mine\.py defines no function"),
        ("def bad(given:", r"mine\.py.*SyntaxError"),
    ],
)
def test_a_faulty_template_is_named(train, code, message):
    with pytest.raises(FstalignError, match=message):
        train(code)


@pytest.mark.parametrize(
    ("names", "message"),
    [(["jmup"], "jmup.*jump"), (["absent.py"], r"absent\.py: no such file"), ([], "templates")],
)
def test_wrong_names_are_refused(names, message):
    with pytest.raises(FstalignError, match=message):
        fstalign.train(PAIRS, "loglinear", settings={"templates": names})


@pytest.fixture
def saved(tmp_path, sample):
    """Trained by a recipe with its template beside it, and saved as `model`. A copy of the file is kept."""
    folder = tmp_path / "recipe"
    folder.mkdir()
    (folder / "mine.toml").write_text(RECIPE)
    (folder / "mine.py").write_text(LEAVES_A_MARK)
    aligner = fstalign.train(sample[:30], folder / "mine.toml")
    aligner.save(tmp_path / "model")
    (folder / "ran").unlink()
    shutil.copy(folder / "mine.py", tmp_path / "moved.py")
    return aligner


def test_loading_runs_only_the_file_that_is_named(saved, tmp_path, sample):
    (tmp_path / "recipe" / "mine.py").write_text(LEAVES_A_MARK + "\n")  # an unchanged file is not run twice
    loaded = fstalign.load(tmp_path / "model")
    assert loaded.info() == saved.info()
    for use in loaded.align, loaded.score, loaded.lattice, lambda source, _: loaded.neighborhood(source, 1):
        with pytest.raises(FstalignError, match=r"template initials of .*mine\.py.*--templates"):
            use(*sample[0])
    named = fstalign.load(tmp_path / "model", templates=[tmp_path / "moved.py"])
    assert named.score(*sample[0]) == saved.score(*sample[0])
    assert (tmp_path / "ran").exists()
    assert not (tmp_path / "recipe" / "ran").exists()


def test_an_edited_file_gets_a_warning(saved, tmp_path, caplog):
    moved = tmp_path / "moved.py"
    moved.write_bytes(b"\xef\xbb\xbf" + LEAVES_A_MARK.replace("\n", " \r\n").encode())
    fstalign.load(tmp_path / "model", templates=[moved])
    assert not caplog.messages
    moved.write_text(LEAVES_A_MARK.replace("[0]", "[-1]"))
    fstalign.load(tmp_path / "model", templates=[moved]).save(tmp_path / "again")
    fstalign.load(tmp_path / "again", templates=[moved])  # Saving keeps the first checksum.
    assert ["moved.py has changed since" in message for message in caplog.messages] == [True, True]


def test_naming_the_wrong_file_says_what_is_missing(saved, tmp_path):
    (tmp_path / "other.py").write_text("def other(given):\n    return 1")
    with pytest.raises(FstalignError, match=r"initials .*no such function in .*other\.py"):
        fstalign.load(tmp_path / "model", templates=[tmp_path / "other.py"])
    with pytest.raises(FstalignError, match=r"not a \.py file"):
        fstalign.load(tmp_path / "model", templates=[tmp_path / "model"])


def test_the_worked_examples_load_unnamed(tmp_path, sample):
    aligner = fstalign.train(
        sample[:30], "loglinear", settings={"templates": list(built_in_files("features"))}
    )
    aligner.save(tmp_path / "model")
    assert fstalign.load(tmp_path / "model").score(*sample[0]) == aligner.score(*sample[0])


def test_the_commands_take_templates(saved, run, tmp_path, sample):
    pair = " ||| ".join(map(" ".join, sample[0]))
    (tmp_path / "corpus").write_text(pair + "\n")
    assert "initials" in run("info", "model").stdout
    assert "--templates" in run("align", "corpus", "-m", "model", fails=True).stderr
    assert not list(tmp_path.rglob("ran"))
    model = "-m", "model", "--templates", "moved.py"
    assert run("align", "corpus", *model).stdout == f"{saved.align(*sample[0])}\n"
    assert "initials" in run("explain", pair, 1, *model).stdout
    run("draw", pair, "-o", "pair.fst", *model)
    assert fstalign.Lattice.read(tmp_path / "pair.fst").log_total() == approx(
        saved.lattice(*sample[0]).log_total()
    )
    assert "--templates" in run("report", "corpus", "-m", "model", fails=True).stderr
    assert run("report", "corpus", "-o", "-", *model).stdout.startswith("<!doctype html>")
    assert not (tmp_path / "recipe" / "ran").exists()


def test_a_cached_function_is_a_template_too(sample, tmp_path):
    path = tmp_path / "cached.py"
    path.write_text("from functools import cache\n\n@cache\ndef initial(given):\n    return given[0]\n")
    aligner = fstalign.train(sample[:30], "loglinear", settings={"templates": ["jump", str(path)]})
    assert aligner.info()["models"]["forward"]["templates"]["initial"]["active"] > 5
