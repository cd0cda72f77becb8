"""A recipe: how text is normalised, which models train in turn, and how links are decoded."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, cast

from fstalign.data.memory import Footprint, ModelFootprint
from fstalign.data.normalising import TextOptions
from fstalign.data.tokenization import is_raw
from fstalign.decoding.decoder import DecodeOptions
from fstalign.encoder.loading import runs_on_onnx
from fstalign.encoder.options import EncoderOptions
from fstalign.lexicon.estimators import LexiconOptions
from fstalign.models.base import Model, Supports
from fstalign.models.registry import MODELS
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.options import option, option_names, option_values, parse_options
from fstalign.support.types import Tokenization

SECTIONS: dict[str, type] = {
    "text": TextOptions,
    "encoder": EncoderOptions,
    "lexicon": LexiconOptions,
    "decode": DecodeOptions,
}
_PGD_OVER_EM = 2.5  # in memory: the line search holds about fifteen vectors of doubles
_BYTES_OF_A_HEAD = 100e6
_BYTES_OF_TORCH, _COPIES_OF_AN_ENCODER, _USUAL_ENCODER_BYTES = 650e6, 1.5, 470e6
_BYTES_OF_ADAPTING, _BYTES_ON_ONNX = 150e6, 620e6
_NEWER_ENCODER_KEYS = "device", "quantize"
# Whoever asks for six passes expects six, and whoever sets a threshold expects no link under it.
_RESETS = {
    "passes": ("taper_from", "sample_from"),
    "threshold": ("grow",),
    "trust": ("check",),
    "link_features": ("head",),
    "link_weights": ("head",),
}


@dataclass(frozen=True)
class Schedule:
    """The keys that every stage has."""

    passes: int = option(5, "Passes over the corpus.", within=(0, 10_000))
    agreement: bool = option(False, "Count a link as the product of its posteriors in both directions.")
    trainer: str = option(
        "usual",
        "The model's usual trainer, EM, or projected gradient descent.",
        choices=("usual", "em", "pgd"),
    )
    taper_from: int = option(
        0, "Above this many pairs, passes fall with the cube root of the size; 0 is never.", within=(0, 1e12)
    )
    min_passes: int = option(1, "Where that fall stops.", within=(1, 10_000))
    sample_from: int = option(
        0,
        "Above this many pairs, each pass of EM but the recipe's last reads a third of them; 0 is never.",
        within=(0, 1e12),
    )

    def passes_for(self, pairs: int) -> int:
        if not 0 < self.taper_from < pairs:
            return self.passes
        return min(
            max(round(self.passes * (self.taper_from / pairs) ** (1 / 3)), self.min_passes), self.passes
        )


@dataclass(frozen=True)
class Stage:
    model: type[Model]
    schedule: Schedule
    options: Any

    def __post_init__(self) -> None:
        if self.schedule.passes < self.model.least_passes:
            raise FstalignError(
                f"{self.model.name} needs a pass to fill its tables. Give it one, or drop the stage."
            )
        if self.trainer not in self.model.trainers:
            raise FstalignError(
                f"{self.model.name} cannot be trained by {self.trainer}, "
                f"only by {' or '.join(self.model.trainers)}."
            )

    @property
    def trainer(self) -> str:
        return self.model.trainers[0] if self.schedule.trainer == "usual" else self.schedule.trainer

    @property
    def counts_word_pairs(self) -> bool:
        """Whether it learns from expected counts of pairs of words, as agreement and dictionaries need."""
        return self.trainer == "em" and Supports.WORD_LEXICON in self.model.supports

    @property
    def footprint(self) -> ModelFootprint:
        by_em = self.model.footprint(self.options)
        if self.trainer != "pgd":
            return by_em
        return by_em._replace(
            a_word_pair=_PGD_OVER_EM * by_em.a_word_pair,
            a_cell=_PGD_OVER_EM * by_em.a_cell,
            cure=f"set trainer=em, {by_em.cure}",
            pruned=(),
        )

    @staticmethod
    def keys(model: type[Model]) -> list[str]:
        return [*option_names(Schedule), *option_names(model.Options)]

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> "Stage":
        name = table.get("model")
        if name is None:
            raise FstalignError(
                f"a [[stage]] names no model. Add 'model = ' and one of: {', '.join(MODELS)}."
            )
        if not isinstance(name, str) or name not in MODELS:
            raise unknown_name("model", name, MODELS)
        model = MODELS[name]
        for key in table:
            if key != "model" and key not in cls.keys(model):
                raise unknown_name(f"{name} key", key, cls.keys(model))
        shared = {key: value for key, value in table.items() if key in option_names(Schedule)}
        own = {key: value for key, value in table.items() if key not in shared and key != "model"}
        return cls(model, parse_options(Schedule, shared, name), parse_options(model.Options, own, name))

    def table(self) -> dict[str, Any]:
        return {"model": self.model.name, **asdict(self.schedule), **asdict(self.options)}


@dataclass(frozen=True)
class Recipe:
    name: str
    description: str
    text: TextOptions
    encoder: EncoderOptions
    lexicon: LexiconOptions
    stages: tuple[Stage, ...]
    decode: DecodeOptions

    def __post_init__(self) -> None:
        for number, stage in enumerate(self.stages, 1):
            self._check_stage(stage, number)

    def _check_stage(self, stage: Stage, number: int) -> None:
        """Refuse keys that are each valid but do not go together."""
        model, name, lexicon = stage.model, stage.model.name, self.lexicon
        if model.starts_from_both and not 1 < number == len(self.stages):
            raise FstalignError(
                f"{name} must be the last stage, after one such as ibm1 that gives it a lexicon."
            )
        before = self.stages[number - 2] if number > 1 else None
        model.check_previous(stage.options, before.model if before else None, before and before.options)
        if Supports.WORD_LEXICON not in model.supports and lexicon.estimator == "backoff":
            raise FstalignError(f"{name} has no prefixes to back off to. Set estimator=kneser-ney, or ml.")
        if stage.trainer == "pgd" and (lexicon.estimator != "ml" or lexicon.power != 1 or lexicon.discount):
            raise FstalignError(
                "pgd needs a lexicon of probabilities. Set estimator=ml, power=1 and discount=0."
            )
        if stage.schedule.agreement and lexicon.needs_distributions:
            raise FstalignError(
                "the kneser-ney estimator cannot train in agreement. Set agreement=false, or estimator=ml."
            )
        if stage.schedule.agreement and not stage.counts_word_pairs:
            raise FstalignError(
                f"the {name} stage cannot agree: that needs EM on words. Set {name}.agreement=false."
            )

    def supports(self, wanted: Supports) -> bool:
        """Whether every stage's model does, and learns from nothing but the means of EM's counts."""
        return not self.lexicon.needs_distributions and all(
            stage.trainer == "em" and wanted in stage.model.supports for stage in self.stages
        )

    @property
    def trains_in_shards(self) -> bool:
        return self.supports(Supports.SHARDS) and not (self.encoder.name or self.decode.head)

    def footprint(self, direction: str, has_evidence: bool = False) -> Footprint:
        return Footprint(
            [stage.footprint for stage in self.stages],
            directions=2 if direction == "both" or self.needs_both_directions else 1,
            is_agreed=all(stage.schedule.agreement for stage in self.stages),
            substrings_until=self.lexicon.substrings_until if self.lexicon.substrings else 0,
            fixed=_encoder_bytes(self.encoder),
            a_thread=_BYTES_OF_A_HEAD * self.decode.head,
            has_evidence=has_evidence or bool(self.encoder.name),
        )

    def tokenization(self, otherwise: Tokenization = "spaces") -> Tokenization:
        """How to tokenize pairs for which the user chose no tokenization."""
        return cast(Tokenization, self.text.raw) if is_raw(self.text.raw) else otherwise

    @property
    def needs_both_directions(self) -> bool:
        return self.decode.tune or any(
            stage.schedule.agreement or stage.model.starts_from_both for stage in self.stages
        )

    @property
    def reads_gold(self) -> bool:
        return self.decode.tune or any(stage.model.reads_gold(stage.options) for stage in self.stages)

    @classmethod
    def parse(cls, name: str, document: Mapping[str, Any]) -> "Recipe":
        """Check a recipe's TOML document, filling in the defaults."""
        for key, value in document.items():
            if key not in (valid := ["description", *SECTIONS, "stage"]):
                raise unknown_name("recipe key", key, valid)
            if key in SECTIONS and not isinstance(value, Mapping):
                raise FstalignError(f"{key} must be a table. Write [{key}] on a line, and its keys below.")
        description = document.get("description", "")
        if not isinstance(description, str):
            raise FstalignError('description must be text. Write description = "what the recipe is for".')
        stages = document.get("stage")
        if (
            not stages
            or not isinstance(stages, list | tuple)
            or not all(isinstance(stage, Mapping) for stage in stages)
        ):
            raise FstalignError('a recipe needs a stage. Write [[stage]] on a line, and model = "hmm" below.')
        sections: dict[str, Any] = {
            key: parse_options(kind, document.get(key, {}), key) for key, kind in SECTIONS.items()
        }
        return cls(name, description, stages=tuple(map(Stage.parse, stages)), **sections)

    def document(self) -> dict[str, Any]:
        """The inverse of `parse`, with every key spelt out."""
        sections = {key: option_values(getattr(self, key)) for key in SECTIONS}
        return {
            "description": self.description,
            **sections,
            "stage": [stage.table() for stage in self.stages],
        }

    def stored_document(self) -> dict[str, Any]:
        """Newer keys are left out at their defaults, so that files that need none stay as they were."""
        document = self.document()
        for key in _NEWER_ENCODER_KEYS:
            if document["encoder"][key] == getattr(EncoderOptions(), key):
                del document["encoder"][key]
        return document

    def with_settings(self, settings: Mapping[str, Any]) -> "Recipe":
        """A key is `section.key`, `model.key`, `stage.N.key` (from 1), or bare for all that have it."""
        if not settings:
            return self
        document = self.document()
        places = [(name, document[name]) for name in SECTIONS]
        places += [(stage["model"], stage) for stage in document["stage"]]
        numbered = [(f"stage.{number}", stage) for number, stage in enumerate(document["stage"], 1)]
        # Keys that others reset go last, so that a value asked for outlives the reset.
        reset = tuple(key for keys in _RESETS.values() for key in keys)
        for setting, value in sorted(settings.items(), key=lambda item: item[0].endswith(reset)):
            place, _, key = setting.rpartition(".")
            tables = [table for name, table in places + numbered if place in ("", name) and key in table]
            if not tables or key == "model":
                alike = numbered if place.startswith("stage") else places
                valid = dict.fromkeys(
                    f"{name}.{key}" for name, table in alike for key in table if key != "model"
                )
                raise unknown_name("setting", setting, valid)
            for table in tables:
                table[key] = value
                table.update(
                    {other: type(table[other])() for other in _RESETS.get(key, ()) if other in table}
                )
        return Recipe.parse(self.name, document)


def _encoder_bytes(encoder: EncoderOptions) -> float:
    """The encoder is not loaded yet, so one from the hub counts as the built-in recipes' encoder does."""
    if not encoder.name:
        return 0
    adapting = _BYTES_OF_ADAPTING * encoder.tune_adapter
    if runs_on_onnx(encoder):
        return _BYTES_ON_ONNX + adapting + _BYTES_OF_TORCH * encoder.tune_adapter
    weights = sum(file.stat().st_size for file in Path(encoder.name).glob("*.safetensors"))
    return _BYTES_OF_TORCH + adapting + _COPIES_OF_AN_ENCODER * (weights or _USUAL_ENCODER_BYTES)


def documented_options() -> dict[str, type]:
    """Each group of keys, under the heading that a recipe file gives it."""
    return {
        **{f"[{name}]": kind for name, kind in SECTIONS.items()},
        "[[stage]], any model": Schedule,
        **{
            f'[[stage]], model = "{name}"': model.Options
            for name, model in MODELS.items()
            if option_names(model.Options)
        },
    }
