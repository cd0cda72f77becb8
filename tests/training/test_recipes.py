import json
from pathlib import Path

import pytest

from fstalign import FstalignError
from fstalign.training.recipe import Recipe, Schedule
from fstalign.training.recipe_files import built_in_recipes, load_recipe, parse_setting

STAGE = '[[stage]]\nmodel = "hmm"\n'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.toml"


@pytest.mark.parametrize("name", built_in_recipes())
def test_a_recipe_survives_its_stored_form_and_a_windows_editor(name, path):
    recipe = load_recipe(name)
    assert Recipe.parse(name, json.loads(json.dumps(recipe.document()))) == recipe
    path.write_bytes(b"\xef\xbb\xbf" + built_in_recipes()[name].read_bytes().replace(b"\n", b"\r\n"))
    assert load_recipe(path).document() == recipe.document()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a stage"),
        ('[stage]\nmodel = "hmm"', r"Write \[\[stage\]\]"),
        ("\npasses 3", "not valid TOML.*line 2"),
        ("[[stage]]\npasses = 3", "names no model.*ibm1"),
        ('[[stage]]\nmodel = "hm"', "Did you mean 'hmm'.*Choose from: .*diagonal"),
        (f"description = 3\n{STAGE}", "description must be text"),
        (f"text = 3\n{STAGE}", "text must be a table"),
        (f"{STAGE}[decoder]", "Did you mean 'decode'.*Choose from: .*lexicon"),
        (f"{STAGE}tension = 1", "unknown hmm key 'tension'.*Choose from: passes, .*max_jump"),
        (f"{STAGE}[decode]\ntreshold = 0.1", "Did you mean 'threshold'.*Choose from: method"),
        (f"{STAGE}passes = -1", "hmm.passes is -1, but must be a whole number from 0 to 10000"),
        (f"{STAGE}passes = 2.5", "must be a whole number"),
        (f"{STAGE}passes = true", "must be a whole number"),
        (f"{STAGE}taper_from = 1e6", "must be a whole number from 0 to 1000000000000"),
        (f"{STAGE}agreement = 1", "must be true or false"),
        (f"{STAGE}null_probability = nan", "must be a number from 0 to"),
        (f'{STAGE}[lexicon]\nestimator = "ML"', "must be one of ml, bayes, backoff"),
        (f"{STAGE}[lexicon]\nprefixes = 4", r"must be a list in \[brackets\]"),
        (f"{STAGE}[lexicon]\nprefixes = [4, 0]", "each a whole number from 1"),
    ],
)
def test_a_bad_recipe_is_named_with_what_is_valid(path, text, message):
    path.write_text(text)
    with pytest.raises(FstalignError, match=rf"mine\.toml: .*{message}"):
        load_recipe(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hm", r"Did you mean 'hmm'.*ibm1.*FILE\.toml"),
        ("absent.toml", "no such file"),
        (Path("hmm"), "hmm: no such file"),
    ],
)
def test_an_unknown_recipe(name, message):
    with pytest.raises(FstalignError, match=message):
        load_recipe(name)


@pytest.mark.parametrize(
    ("settings", "passes"),
    [
        ({"passes": 9}, [9, 9, 9]),
        ({"hmm.passes": 9}, [5, 9, 9]),
        ({"stage.2.passes": 9}, [5, 9, 5]),
        ({"passes": 1, "stage.3.passes": 9}, [1, 1, 9]),
    ],
)
def test_a_setting_reaches_the_stages_that_it_names(path, settings, passes):
    path.write_text('[[stage]]\nmodel = "ibm1"\n' + STAGE * 2)
    assert [stage.schedule.passes for stage in load_recipe(path, settings).stages] == passes


@pytest.mark.parametrize("key", ["threshold", "decode.threshold"])
def test_a_setting_changes_nothing_else(key):
    expected = load_recipe("hmm").document()
    expected["decode"]["threshold"] = 0.25
    assert load_recipe("hmm", {key: 0.25}).document() == expected


def test_a_threshold_stops_growing_unless_that_is_set_too():
    assert load_recipe("default").decode.grow > load_recipe("default", {"threshold": 0.9}).decode.grow == 0
    assert load_recipe("default", {"grow": 0.8, "threshold": 0.9}).decode.grow == 0.8


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("hmm.pases", "Did you mean 'hmm.passes'"),
        ("diagonal.passes", "Choose from: .*ibm1.passes"),
        ("text.passes", "Choose from: text.lowercase"),
        ("stage.3.passes", "Choose from: stage.1.passes.*stage.2.max_jump"),
        ("hmm.model", "Choose from"),
    ],
)
def test_an_unknown_setting_lists_the_valid_ones(key, message):
    with pytest.raises(FstalignError, match=f"unknown setting '{key}'.*{message}"):
        load_recipe("hmm", {key: 1})


@pytest.mark.parametrize(("pairs", "passes"), [(10, 8), (1000, 8), (8000, 4), (10**9, 2)])
def test_passes_taper_with_the_cube_root(pairs, passes):
    assert Schedule(passes=8, taper_from=1000, min_passes=2).passes_for(pairs) == passes


@pytest.mark.parametrize(
    ("settings", "passes"),
    [
        ({"hmm.passes": 6}, 6),
        ({"hmm.passes": 6, "diagonal.taper_from": 10}, 6),
        ({"hmm.passes": 6, "hmm.taper_from": 10**5}, 3),
        ({"taper_from": 10**5, "hmm.passes": 6}, 3),
    ],
)
def test_passes_that_are_set_taper_only_on_request(settings, passes):
    assert load_recipe("default", settings).stages[-1].schedule.passes_for(8 * 10**5) == passes


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("6", 6),
        ("1e-3", 0.001),
        (".5", 0.5),
        ("false", False),
        ("False", False),
        ("[5, 3]", [5, 3]),
        ('"ml"', "ml"),
        (" grow-diag ", "grow-diag"),
    ],
)
def test_values_as_people_type_them(text, value):
    assert repr(parse_setting(f"key ={text}")) == repr(("key", value))


def test_a_setting_needs_a_value():
    with pytest.raises(FstalignError, match="Write KEY=VALUE"):
        parse_setting("passes")


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 600 + "]" * 600, "a." * 600 + "b = 1", "a = " + "9" * 5000], ids=range(3)
)
def test_a_recipe_beyond_the_limits_is_not_valid_toml(saved, text):
    with pytest.raises(FstalignError, match=r"deep\.toml: not valid TOML"):
        load_recipe(saved("deep.toml", text))
