"""Everything that training produces, and the model file that stores it (see docs/reference/formats.md)."""

import json
import logging
import stat
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.evidence import Glossary
from fstalign.data.vocabulary import Vocabulary
from fstalign.decoding.aligning import Aligning
from fstalign.decoding.decoder import Decoder
from fstalign.decoding.head import Head
from fstalign.encoder.options import Encoder
from fstalign.formats.archive import SIGNS_OF_DAMAGE, NewerFormatError, archive_bytes, read_archive
from fstalign.fst.trellis import Engine
from fstalign.models.base import Model
from fstalign.support.arrays import stored_array
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.options import option_names
from fstalign.support.types import PathLike, State, Weights
from fstalign.support.version import __version__
from fstalign.training.recipe import Recipe

FORMAT_VERSION = 2

_KIND = "fstalign"
_DIRECTIONS = {"both": (FORWARD, REVERSE), FORWARD: (FORWARD,), REVERSE: (REVERSE,)}


def directions_named(name: str) -> tuple[str, ...]:
    if name not in _DIRECTIONS:
        raise unknown_name("direction", name, _DIRECTIONS)
    return _DIRECTIONS[name]


@dataclass(frozen=True)
class Trained:
    recipe: Recipe
    direction: str
    """The direction asked for in training, and so the default in aligning. Agreement trains both anyway."""
    seed: int
    pairs: int
    vocabularies: tuple[Vocabulary, Vocabulary]
    models: Mapping[str, Model]
    history: list[State]
    gold_pairs: int = 0
    glossary: Glossary = field(default_factory=Glossary)
    tuning: State = field(default_factory=dict)
    """How tuning a head went: see `training.head_tuning.Outcome`."""
    adapter: Weights | None = None
    head: Head | None = None

    @property
    def encoder(self) -> Encoder:
        return Encoder(self.recipe.encoder, self.adapter)

    def aligning(self, engine: Engine, direction: str | None = None) -> Aligning:
        return Aligning(self.models_for(direction), Decoder(self.recipe.decode, engine, self.head))

    def models_for(self, direction: str | None) -> dict[str, Model]:
        """`None` is the direction of training."""
        directions = directions_named(direction or self.direction)
        if any(name not in self.models for name in directions):
            raise FstalignError(
                f"this model holds only the {self.direction} direction. Ask for that, or train both."
            )
        return {name: self.models[name] for name in directions}

    def after(self, earlier: "Trained") -> "Trained":
        """With the record of the model that its training went on from."""
        return replace(
            self,
            pairs=earlier.pairs + self.pairs,
            history=earlier.history + self.history,
            gold_pairs=self.gold_pairs or earlier.gold_pairs,
            tuning=self.tuning if self.gold_pairs else earlier.tuning,
        )

    @property
    def plugin_files(self) -> list[str]:
        return sorted({file for model in self.models.values() for file in model.plugin_files})

    def with_plugins(self, files: Sequence[PathLike]) -> "Trained":
        """This runs the user's files."""
        models = {name: model.with_plugins(files) for name, model in self.models.items()}
        for warning in dict.fromkeys(each for model in models.values() for each in model.plugin_warnings):
            logging.getLogger("fstalign").warning("%s", warning)
        return replace(self, models=models)

    def decoding_with(self, settings: Mapping[str, Any]) -> "Trained":
        recipe = self.recipe.with_settings(settings)
        name = recipe.encoder.name if self.recipe.encoder.name else ""
        moved = replace(self.recipe.encoder, name=name, device=recipe.encoder.device)
        *earlier, last = self.recipe.stages
        text_keys = {key: getattr(recipe.stages[-1].options, key) for key in last.model.text_keys}
        stages = *earlier, replace(last, options=replace(last.options, **text_keys))
        if recipe != replace(self.recipe, decode=recipe.decode, encoder=moved, stages=stages):
            decoding = [f"decode.{key}" for key in option_names(recipe.decode) if key != "tune"]
            keys = ", ".join([*decoding, *text_keys])
            raise FstalignError(
                f"a trained model can change only {keys}, encoder.device and its encoder.name. "
                "For others, train again."
            )
        if recipe.decode.tune != self.recipe.decode.tune:
            raise FstalignError(
                "decode.tune acts in training. Train again, or for untuned links set link_weights=[]."
            )
        if recipe.decode.head and not self.head:
            raise FstalignError("this model has no head. Train it again with decode.head=true.")
        if stages[-1] == last:
            return replace(self, recipe=recipe)
        models = {name: replace(model, options=stages[-1].options) for name, model in self.models.items()}
        return replace(self, recipe=recipe, models=models)

    def summary(self) -> State:
        sides = zip(("source", "target"), self.vocabularies, strict=True)
        summary = {
            "recipe": self.recipe.name,
            "direction": self.direction,
            "pairs": self.pairs,
            **self._gold_entry(),
            "seed": self.seed,
            **{name: {"words": len(side), "tokens": int(side.frequencies.sum())} for name, side in sides},
            "models": {
                direction: {"model": model.name, **model.describe()}
                for direction, model in self.models.items()
            },
            "passes": self.history,
            "settings": self.recipe.document(),
        }
        return json.loads(json.dumps(summary))  # a copy that the caller may change

    def _gold_entry(self) -> State:
        entries = {"gold_pairs": self.gold_pairs, "tuning": self.tuning}
        return {name: entry for name, entry in entries.items() if entry}

    def state(self) -> State:
        return {
            "recipe": {"name": self.recipe.name, "document": self.recipe.stored_document()},
            "direction": self.direction,
            "seed": self.seed,
            "pairs": self.pairs,
            **self._gold_entry(),
            "vocabularies": [vocabulary.state() for vocabulary in self.vocabularies],
            "models": {
                direction: {"lexicon": model.lexicon.state(), "parameters": model.state()}
                for direction, model in self.models.items()
            },
            "history": self.history,
            **({"adapter": self.adapter} if self.adapter else {}),
            **({"head": self.head.state()} if self.head else {}),
            **({"terms": self.glossary.terms} if self.glossary else {}),
        }

    @classmethod
    def restore(cls, state: State) -> "Trained":
        recipe = Recipe.parse(str(state["recipe"]["name"]), state["recipe"]["document"])
        source, target = map(Vocabulary.restore, state["vocabularies"])
        head = (
            Head.restore(state["head"], (source, target)) if "head" in state or recipe.decode.head else None
        )
        adapter = _stored_adapter(state["adapter"]) if "adapter" in state else None
        stage, models = recipe.stages[-1], {}
        for direction, sides in ((FORWARD, (source, target)), (REVERSE, (target, source))):
            if direction in directions_named(state["direction"]) or direction in state["models"]:
                stored = state["models"][direction]
                models[direction] = stage.model.load(stage.options, stored, sides, direction == REVERSE)
        seed, pairs = int(state["seed"]), int(state["pairs"])
        history, gold_pairs = json.loads(json.dumps(state["history"])), int(state.get("gold_pairs", 0))
        if not isinstance(history, list) or not all(isinstance(record, dict) for record in history):
            raise ValueError("the record of its passes is malformed")
        trained = cls(recipe, state["direction"], seed, pairs, (source, target), models, history, gold_pairs)
        tuning = dict(json.loads(json.dumps(state.get("tuning", {}))))
        glossary = Glossary.restore(state.get("terms", ()))
        return replace(trained, glossary=glossary, tuning=tuning, adapter=adapter, head=head)


def _stored_adapter(stored: State) -> Weights:
    """Its shapes are checked when the encoder is loaded."""
    return {
        name: stored_array(each, np.float16, *each.shape, least=-1e3, below=1e3)
        for name, each in stored.items()
    }


def model_bytes(trained: Trained) -> bytes:
    return archive_bytes(trained.state(), _KIND, FORMAT_VERSION)


def read_model(path: PathLike) -> Trained:
    try:
        if stat.S_ISREG(Path(path).stat().st_mode):
            Path(path).open("rb").close()  # safetensors calls every file that it cannot open missing
            return Trained.restore(read_archive(path, _KIND, FORMAT_VERSION))
    except FileNotFoundError:
        raise FstalignError(
            f"{path}: no such model file. Make one with: fstalign train CORPUS -o {path}"
        ) from None
    except NewerFormatError as error:
        raise FstalignError(
            f"{path}: the model has format {error}, and fstalign {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade fstalign."
        ) from None
    except OSError as error:
        raise FstalignError(
            f"{path}: cannot be read ({error.strerror or error}). Check its permissions."
        ) from None
    except SIGNS_OF_DAMAGE as error:
        raise FstalignError(
            f"{path}: not an fstalign model, or a damaged one ({error}). Copy it again, or train it again."
        ) from None
    raise FstalignError(f"{path}: a folder or a pipe, not a model file. Name the file from 'fstalign train'.")
