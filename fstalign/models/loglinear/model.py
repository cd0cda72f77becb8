"""The log-linear model's parameters, and its trellises for any text."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fstalign.data.bitext import Batch, View
from fstalign.data.classes import MOST_CLASSES
from fstalign.data.memory import ModelFootprint
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Trellis
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Factor, Filler, Model
from fstalign.models.loglinear.candidates import CandidateTable
from fstalign.models.loglinear.features.built_in import FAMILIES
from fstalign.models.loglinear.features.index import ABSENT, FeatureIndex
from fstalign.models.loglinear.features.registry import (
    restore_templates,
    templates_named,
    templates_state,
    users_files,
    warnings_in_training,
    warnings_in_use,
    with_users_files,
)
from fstalign.models.loglinear.features.sites import SideWords, Text
from fstalign.models.loglinear.features.tags import Tagger, read_tags
from fstalign.models.loglinear.features.template import KEY_BITS, Naming, Template
from fstalign.models.loglinear.inspection import FeatureNames, joint_factor, link_factors, move_parts
from fstalign.models.loglinear.layout import coded_positions
from fstalign.models.loglinear.lookup import FeatureLookup
from fstalign.support.arrays import stored_array
from fstalign.support.options import option
from fstalign.support.types import Array, PathLike, State

_STRONGEST_SHOWN = 5


@dataclass(frozen=True)
class LogLinearOptions:
    templates: tuple[str, ...] = option(
        tuple(FAMILIES), "Families, templates, your own FILE.py, or standard for all families.", files=True
    )
    candidates: str = option(
        "bayes",
        "What a word may generate: any word, those seen with it, or the likely ones under Model 1 or "
        "its Bayes form.",
        choices=("vocabulary", "cooccurrence", "model1", "bayes"),
    )
    candidate_factor: float = option(1e-4, "Likely means within this factor of the best.", within=(0, 1))
    widen: bool = option(True, "Also admit pairs that are likely in the other direction, or spelt alike.")
    classes: int = option(50, "Word classes to learn for each side.", within=(1, MOST_CLASSES))
    source_classes: str = option("", "An mkcls file to read instead.", files=True)
    target_classes: str = option("", "The same for the target.", files=True)
    source_tags: str = option("", "A CoNLL file of tagged source sentences, for your templates.", files=True)
    target_tags: str = option("", "The same for the target.", files=True)
    start: str = option(
        "preset", "Whether a few weights start at preset values, or all at 0.", choices=("preset", "zero")
    )
    l1: float = option(0.4, "The penalty on the weights' sizes, spread over the corpus.", within=(0, 1e6))
    rate: float = option(0.05, "The learning rate at the start.", within=(0, 1e6))
    adaptive: bool = option(True, "Slow each feature down as its gradients add up; else plain SGD.")
    clip: float = option(0.0, "Shorten a longer gradient to this length; 0 for no limit.", within=(0, 1e6))
    decay: float = option(0.85, "What the rate is multiplied by in each pass.", within=(0, 1))
    batch: int = option(32, "Sentence pairs for each update.", within=(1, 1000))


@dataclass(frozen=True)
class LogLinear(Model):
    name = "loglinear"
    Options = LogLinearOptions
    trainers = ("sgd",)
    starts_from_both = True
    text_keys = ("source_tags", "target_tags")

    vocabularies: tuple[Vocabulary, Vocabulary]
    """The given side comes first, here and in `classes`."""
    classes: tuple[Array, Array]
    candidates: CandidateTable
    templates: tuple[Template, ...]
    codes: Array
    """The features whose weight is not 0."""
    weights: Array
    """0 for an absent feature, then one for each code."""

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return ModelFootprint(a_word_pair=1400, fixed=40e6, an_aligned_cell=150)

    @classmethod
    def check_files(cls, options: LogLinearOptions) -> None:
        tags = [read_tags(file) for file in (options.source_tags, options.target_tags) if file]
        for warning in warnings_in_training(templates_named(options.templates), bool(tags)):
            logging.getLogger("fstalign").warning("%s", warning)

    @cached_property
    def index(self) -> FeatureIndex:
        return FeatureIndex(self.codes, can_grow=False)

    @cached_property
    def names(self) -> FeatureNames:
        naming = Naming.of(*(vocabulary.words for vocabulary in self.vocabularies))
        return FeatureNames(self.templates, naming, self.codes, self.weights)

    @cached_property
    def whole_vocabulary(self) -> SideWords:
        """Every word that the model can generate."""
        return SideWords(self.vocabularies[1].words, np.arange(len(self.vocabularies[1])), self.classes[1])

    @cached_property
    def _taggers(self) -> dict[str, Tagger]:
        """The taggers, by option name. They are cached because each one normalises its whole file."""
        return {}

    def words_of(self, view: View) -> tuple[SideWords, SideWords]:
        def words(side: KnownSide, classes: Array, key: str) -> SideWords:
            file = getattr(self.options, key)
            tagger = self._taggers.setdefault(key, Tagger(file, side.normalise)) if file else None
            return SideWords(side.text.words, side.keys(), classes, view.direction, tagger)

        keys = view.source_first("source_tags", "target_tags")  # now (given, generated)
        return words(view.given, self.classes[0], keys[0]), words(view.generated, self.classes[1], keys[1])

    def observed_lookup(self, text: Text, index: FeatureIndex) -> FeatureLookup:
        """Look up only the candidates that the text holds, which is all that aligning needs."""
        cells = coded_positions(text)
        codes = np.unique(cells.codes)
        associations = self.candidates.among(
            text.given_words, codes >> 32, text.generated_words, codes & 0xFFFFFFFF
        )
        return FeatureLookup(text, cells, associations, self.templates, index, is_whole=False)

    def whole_lookup(self, text: Text, index: FeatureIndex) -> FeatureLookup:
        """Look up every candidate. The text's generated words must be the whole vocabulary."""
        associations = self.candidates.of_words(text.given_words, np.unique(text.given), text.generated_words)
        return FeatureLookup(text, coded_positions(text), associations, self.templates, index, is_whole=True)

    def open_lookup(self, batch: Batch, index: FeatureIndex) -> FeatureLookup:
        """Look up every candidate, knowing of the generated sentences only their lengths."""
        text = Text.of((self.words_of(batch.view)[0], self.whole_vocabulary), batch)
        return self.whole_lookup(replace(text, generated=np.zeros_like(text.generated), evidence=None), index)

    def filler(self, view: View) -> Filler:
        words = self.words_of(view)
        return lambda batch: self._weigh(words, batch)[1]

    def _weigh(self, words: tuple[SideWords, SideWords], batch: Batch) -> tuple[FeatureLookup, Trellis]:
        lookup = self.observed_lookup(Text.of(words, batch), self.index)
        return lookup, lookup.lattices(lookup.span(0, len(lookup)), self.weights, batch).observed

    def factors(self, trellis: Trellis, position: int) -> list[Factor]:
        lookup, _ = self._weigh(self.words_of(trellis.batch.view), trellis.batch)
        factors = link_factors(lookup, position, self.names)
        return [*factors, joint_factor(lookup, trellis, position, self.names)] if lookup.joints else factors

    def jump_parts(self, trellis: Trellis, state: int) -> Sequence[dict[str, float]]:
        lookup, _ = self._weigh(self.words_of(trellis.batch.view), trellis.batch)
        return move_parts(lookup, state, self.names)

    @property
    def plugin_files(self) -> list[str]:
        return users_files(self.templates)

    def with_plugins(self, files: Sequence[PathLike]) -> Self:
        return replace(self, templates=with_users_files(self.templates, files))

    @property
    def plugin_warnings(self) -> list[str]:
        return list(warnings_in_use(self.templates))

    def with_weights(self, changes: Mapping[int, float]) -> Self:
        """A copy in which the features with these codes have these weights."""
        table = {**dict(zip(self.codes.tolist(), self.weights[1:].tolist(), strict=True)), **changes}
        codes = sorted(code for code, weight in table.items() if np.float32(weight))
        weights = np.array([0, *map(table.get, codes)], np.float32)
        return replace(self, codes=np.array(codes, np.int64), weights=weights)

    def describe(self) -> dict[str, Any]:
        owners, strongest = self.codes >> KEY_BITS, {}
        for number, template in enumerate(self.templates):
            features = np.flatnonzero(owners == number + 1) + 1
            # A start weight that never moved, as for a jump wider than any sentence, tells nothing.
            presets = np.array([*template.start.values()], np.float32)
            learned = features[~np.isin(self.weights[features], presets)]
            top = learned[np.argsort(-np.abs(self.weights[learned]), kind="stable")[:_STRONGEST_SHOWN]]
            weights = {
                self.names.key(feature) or "weight": round(float(self.weights[feature]), 3) for feature in top
            }
            strongest[template.name] = {"active": len(features), "strongest": weights}
        size = int(self.candidates.sizes(np.arange(len(self.vocabularies[0]))).sum())
        return {"candidates": size, "active features": len(self.codes), "templates": strongest}

    def state(self) -> State:
        return {
            "classes": list(self.classes),
            "candidates": self.candidates.state(),
            "templates": templates_state(self.templates, self.codes),
            "codes": self.codes,
            "weights": self.weights,
        }

    @classmethod
    def restore(
        cls, options: Any, lexicon: Lexicon, state: State, vocabularies: tuple[Vocabulary, Vocabulary]
    ) -> Self:
        sizes = [len(vocabulary) for vocabulary in vocabularies]
        given, generated = (
            stored_array(classes, np.uint32, size, below=MOST_CLASSES + 1)
            for classes, size in zip(state["classes"], sizes, strict=True)
        )
        templates = restore_templates(state["templates"])
        codes = stored_array(
            state["codes"], np.int64, None, least=1 << KEY_BITS, below=(len(templates) + 1) << KEY_BITS
        )
        weights = stored_array(state["weights"], np.float32, len(codes) + 1, least=-1e30)
        if (np.diff(codes) <= 0).any():
            raise ValueError("the features are out of order")
        if weights[ABSENT] != 0:
            raise ValueError("absent features have a weight")
        candidates = CandidateTable.restore(state["candidates"], *sizes)
        model = cls(options, lexicon, vocabularies, (given, generated), candidates, templates, codes, weights)
        owners, keys = codes >> KEY_BITS, codes & ((1 << KEY_BITS) - 1)
        for number, template in enumerate(templates, 1):
            template.check_keys(keys[owners == number], model.names.naming)
        return model
