import json


def test_json_is_the_library_s_summary(run, model_path, trained, sample):
    summary = json.loads(run("info", model_path, "--json").stdout)
    assert summary == trained().info()
    assert summary["source"]["tokens"] == sum(len(source) for source, _ in sample)


def test_the_text_names_the_recipe_and_the_size(run, model_path, sample):
    lines = run("info", model_path).stdout.splitlines()
    assert {"recipe: default", "direction: both", f"pairs: {len(sample)}"} <= set(lines)


def test_a_corpus_is_not_a_model(run, sample_path):
    assert f"error: {sample_path}: not an fstalign model" in run("info", sample_path, fails=True).stderr
