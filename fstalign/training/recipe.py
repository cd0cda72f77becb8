"""A recipe: how text is normalised, which models train in turn, and how links are decoded."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from fstalign.corpus.normalising import TextOptions
from fstalign.encoder.options import EncoderOptions
from fstalign.inference.decoding import DecodeOptions
from fstalign.lexicon.estimators import LexiconOptions
from fstalign.models.base import WORDS, Model
from fstalign.models.registry import MODELS
from fstalign.models.simplex_model import SimplexModel
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.options import option, option_names, parse_options

SECTIONS: dict[str, type] = {
    "text": TextOptions,
    "encoder": EncoderOptions,
    "lexicon": LexiconOptions,
    "decode": DecodeOptions,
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
        valid = [self.model.trainer, *["pgd"] * issubclass(self.model, SimplexModel)]
        if self.trainer not in valid:
            raise FstalignError(
                f"{self.model.name} cannot be trained by {self.trainer}, only by {' or '.join(valid)}."
            )

    @property
    def trainer(self) -> str:
        return self.model.trainer if self.schedule.trainer == "usual" else self.schedule.trainer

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
            if problem := self._misfit(stage, number):
                raise FstalignError(problem)

    def _misfit(self, stage: Stage, number: int) -> str | None:
        """Why keys that are each valid do not go together, if they do not."""
        model, name, lexicon = stage.model, stage.model.name, self.lexicon
        if model.starts_from_both and not 1 < number == len(self.stages):
            return f"{name} must be the last stage, after one such as ibm1 that gives it a lexicon."
        before = (
            (self.stages[number - 2].model, self.stages[number - 2].options) if number > 1 else (None, None)
        )
        if problem := model.problem_after(stage.options, *before):
            return problem
        if model.lexicon_given != WORDS and lexicon.estimator == "backoff":
            return f"{name} has no prefixes to back off to. Set estimator=kneser-ney, or ml."
        if stage.trainer == "pgd" and (lexicon.estimator != "ml" or lexicon.power != 1 or lexicon.discount):
            return "pgd needs a lexicon of probabilities. Set estimator=ml, power=1 and discount=0."
        if not stage.schedule.agreement:
            return None
        if lexicon.needs_tails:
            return "the kneser-ney estimator cannot train in agreement. Set agreement=false, or estimator=ml."
        if stage.trainer != "em" or model.lexicon_given != WORDS:
            return f"the {name} stage cannot agree: that needs EM on words. Set {name}.agreement=false."
        return None

    @property
    def needs_both_directions(self) -> bool:
        return self.decode.tune or any(
            stage.schedule.agreement or stage.model.starts_from_both for stage in self.stages
        )

    @property
    def reads_gold(self) -> bool:
        return self.decode.tune or any(stage.model.reads_gold for stage in self.stages)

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
            or not isinstance(stages, list)
            or not all(isinstance(stage, Mapping) for stage in stages)
        ):
            raise FstalignError('a recipe needs a stage. Write [[stage]] on a line, and model = "hmm" below.')
        sections: dict[str, Any] = {
            key: parse_options(kind, document.get(key, {}), key) for key, kind in SECTIONS.items()
        }
        return cls(name, description, stages=tuple(map(Stage.parse, stages)), **sections)

    def document(self) -> dict[str, Any]:
        """The inverse of `parse`, with every key spelt out."""
        sections = {key: asdict(getattr(self, key)) for key in SECTIONS}
        return {
            "description": self.description,
            **sections,
            "stage": [stage.table() for stage in self.stages],
        }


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
