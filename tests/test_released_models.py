"""Models that a release wrote must open, whole, in every later one. Never regenerate these files.

Each was trained on the first 30 pairs of examples/sample.txt; its .json holds what it answered then.
"""

import json
import shutil
from pathlib import Path

import pytest

import fstalign
from fstalign.training.recipe_files import built_in_recipes
from tests.encoders import require_real_encoder

FIXTURES = sorted((Path(__file__).parent / "fixtures").glob("format-*/*.model"))


def test_every_recipe_has_a_fixture():
    assert set(built_in_recipes()) <= {path.stem for path in FIXTURES}


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_model_answers_as_it_did(path):
    if has_encoder := path.stem.startswith("encoder"):
        require_real_encoder()
    tolerance = 0.3 if has_encoder else 1e-3  # some processors run an encoder in bfloat16
    aligner = fstalign.load(path)
    for answer in json.loads(path.with_suffix(".json").read_text(encoding="utf-8")):
        assert str(aligner.align(*answer["pair"])) == answer["links"]
        total = aligner.lattice(*answer["pair"], direction="reverse").log_total()
        assert total == pytest.approx(answer["reverse_log_total"], abs=tolerance)


def test_a_released_checkpoint_resumes(sample, tmp_path, caplog):
    """The fixture is the default recipe on the sample's first 20 pairs, stopped by release 0.2.0."""
    path = shutil.copy(Path(__file__).parent / "fixtures" / "checkpoint-1" / "default.checkpoint", tmp_path)
    with caplog.at_level("INFO", "fstalign"):
        resumed = fstalign.train(sample[:20], checkpoint=fstalign.Checkpoint(path, resume=True))
    assert "resuming after hmm pass 1" in caplog.text
    assert resumed.align_corpus(sample[:20]) == fstalign.train(sample[:20]).align_corpus(sample[:20])
