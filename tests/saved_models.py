"""What an aligner saves. Tests that need a model's parameters read them from the saved file."""

import tempfile
import weakref
from dataclasses import replace
from pathlib import Path

import fstalign
from fstalign.data.executor import LocalExecutor
from fstalign.support.workers import Workers
from fstalign.training.trained import read_model

_PARAMETERS = weakref.WeakKeyDictionary()


def saved_bytes(aligner):
    with tempfile.TemporaryDirectory() as folder:
        aligner.save(path := Path(folder, "model"))
        return path.read_bytes()


def parameters_of(aligner, templates=()):
    """The recipe, vocabularies and models in the aligner's file, which is read on the first call."""
    if aligner not in _PARAMETERS:
        with tempfile.TemporaryDirectory() as folder:
            aligner.save(path := Path(folder, "model"))
            _PARAMETERS[aligner] = read_model(path).with_plugins(templates)
    return _PARAMETERS[aligner]


def with_models(aligner, change):
    """An aligner whose models have passed through `change`. They need not be fit to save."""
    before = parameters_of(aligner)
    after = replace(before, models={direction: change(model) for direction, model in before.models.items()})
    changed = fstalign.Aligner(after, "compiled", LocalExecutor(Workers()))
    _PARAMETERS[changed] = after
    return changed
