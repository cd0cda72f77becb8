import re

import pytest

import fstalign
from fstalign.training.recipe_files import built_in_recipes, load_recipe

NAMES = ["default", "diagonal", "hmm", "ibm1"]


def test_the_list_describes_every_recipe(run):
    listed = dict(line.split(maxsplit=1) for line in run("recipes").stdout.splitlines())
    assert listed == {name: load_recipe(name).description for name in built_in_recipes()}
    assert set(NAMES) <= set(listed)


@pytest.mark.parametrize("name", NAMES)
def test_a_printed_recipe_trains_the_same_model(run, tmp_path, sample, trained, name):
    copy = tmp_path / f"{name}.toml"
    copy.write_text(run("recipes", name).stdout, encoding="utf-8")
    fstalign.train(sample, copy).save(tmp_path / "copied")
    trained(name).save(tmp_path / "built-in")
    assert (tmp_path / "copied").read_bytes() == (tmp_path / "built-in").read_bytes()


def test_every_key_of_the_default_is_explained(run):
    document = load_recipe("default").document()
    tables = document["text"], document["lexicon"], document["decode"], *document["stage"]
    explained = re.findall(r"^  (\w+) = .*\n +\S", run("recipes", "--keys").stdout, re.MULTILINE)
    assert {key for table in tables for key in table} - set(explained) == {"model"}


def test_an_unknown_name_suggests_a_known_one(run):
    assert "Did you mean 'diagonal'?" in run("recipes", "diagnal", fails=True).stderr
