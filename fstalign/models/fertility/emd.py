"""The log-linear model of Fraser and Marcu (2005): IBM-4 in five parts, and six more.

    log weight = sum over the sub-models m of lambda[m] * h[m](alignment)

Each sub-model is a sum over links, over fertilities or over placements, so IBM-4's search serves unchanged.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE, Batch, View
from fstalign.data.memory import ModelFootprint
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Trellis
from fstalign.lexicon.cells import LinkValues, gather_weights
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Factor, Filler, Model, parts_by_choice
from fstalign.models.fertility.climbing import sum_placements
from fstalign.models.fertility.distortion import Distortion
from fstalign.models.fertility.ibm import Ibm4, Ibm4Options
from fstalign.models.fertility.model import bounded_p0
from fstalign.support.arrays import ranges, starts_from, stored_array
from fstalign.support.errors import FstalignError
from fstalign.support.options import option
from fstalign.support.types import Array, State

_SUBMODELS = (
    "translation",
    "fertility",
    "null",
    "first jumps",
    "later jumps",
    "intersection",
    "model 1",
    "model 1, other way",
    "pooled fertility",
    "words without links",
    "words with links",
)
TRANSLATION, FERTILITY, NULL, FIRST, LATER = range(5)
INTERSECTION, MODEL_1, OTHER_WAY, POOLED, UNLINKED, LINKED = range(5, 11)
IBM_4 = (np.arange(len(_SUBMODELS)) <= LATER).astype(float)
LOWEST = np.where(IBM_4, 0, -np.inf)
"""Lower bounds on the weights. The search's pruning is valid only if the jumps' weights are not negative."""

_LINK_PARTS = TRANSLATION, INTERSECTION, MODEL_1, OTHER_WAY
# Counts from best paths leave most word pairs at 0, which must cost something finite.
_LEAST_PROBABILITY = 1e-7
_WIDEST_LOG_WEIGHT = 80.0  # float32 holds its exponential


@dataclass(frozen=True)
class EmdOptions(Ibm4Options):
    submodels: int = option(11, "Use only this many sub-models, in the paper's order.", within=(5, 11))
    restarts: int = option(10, "Settings of the weights to seek in each round of tuning.", within=(0, 100))
    rounds: int = option(2, "Rounds of tuning in each pass.", within=(0, 100))


class Tables(NamedTuple):
    """The lexicons of the sub-models other than translation."""

    intersection: Lexicon
    model_1: Lexicon
    other_way: Lexicon


@dataclass(frozen=True, kw_only=True)
class Emd(Ibm4):
    name = "emd"
    Options: ClassVar[type] = EmdOptions
    trainers = ("emd",)
    starts_from_both = True
    least_passes = 0

    tables: Tables
    weights: Array

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return super().footprint(options)._replace(a_word_pair=130, fixed=90e6)

    @classmethod
    def reads_gold(cls, options: Any) -> bool:
        return True

    @classmethod
    def check_previous(cls, options: Any, previous: type[Model] | None, previous_options: Any) -> None:
        if previous is not Ibm4:
            raise FstalignError("emd takes over the tables of IBM-4. Put an ibm4 stage before it.")
        shared = "distortion", "empty_word", "max_fertility", "classes", "source_classes", "target_classes"
        for key in shared:
            if getattr(options, key) != getattr(previous_options, key):
                raise FstalignError(f"emd takes over the tables of ibm4. Give both the same {key}.")

    @classmethod
    def of(cls, options: EmdOptions, ibm4: Ibm4, tables: Tables, weights: Array = IBM_4) -> Self:
        p0 = bounded_p0(options.p0 or ibm4.null_probability)
        parts = ibm4.starter, ibm4.rows, ibm4.fertility, p0, ibm4.distortion
        return cls(options, ibm4.lexicon, *parts, tables=tables, weights=weights)

    def link_features(self, view: View) -> dict[int, LinkValues]:
        """The log-probabilities of each sub-model that weighs links."""
        opposite = View(view.bitext, FORWARD if view.is_reverse else REVERSE)
        lexicons = self.lexicon, self.tables.intersection, self.tables.model_1
        found = [*(each.weights(view) for each in lexicons), self.tables.other_way.weights(opposite)]
        links, null = (
            [np.log(np.maximum(each[field], _LEAST_PROBABILITY)) for each in found] for field in (0, 1)
        )
        features = {
            part: LinkValues(logs, 0 * null[0]) for part, logs in zip(_LINK_PARTS, links, strict=True)
        }
        return {**features, NULL: LinkValues(0 * links[0], null[0])}

    def filler(self, view: View) -> Filler:
        self.warn_of_fall_backs(view)
        return self.filler_from(self.link_features(view), self.lexicon.weights(view))

    def filler_from(self, features: dict[int, LinkValues], for_hmm: LinkValues) -> Filler:
        def weigh(field: int) -> Array:
            total = sum(np.float32(self.weights[part]) * each[field] for part, each in features.items())
            return np.exp(np.clip(total, -_WIDEST_LOG_WEIGHT, _WIDEST_LOG_WEIGHT))

        lexical = LinkValues(weigh(0), weigh(1))
        return lambda batch: self.climbed(
            batch, gather_weights(lexical, batch), gather_weights(for_hmm, batch)
        )

    def _fertility_features(self, words: Array) -> dict[int, Array]:
        by_word = np.log(self.fertility[words])
        is_unlinked = np.broadcast_to(np.arange(by_word.shape[1]) == 0, by_word.shape)
        pooled = np.broadcast_to(np.log(self.fertility[-1]), by_word.shape)
        return {FERTILITY: by_word, POOLED: pooled, UNLINKED: -1.0 * is_unlinked, LINKED: -1.0 * ~is_unlinked}

    def log_fertility(self, words: Array) -> Array:
        return np.sum(
            [self.weights[part] * each for part, each in self._fertility_features(words).items()], axis=0
        )

    def log_null(self, lengths: Array) -> Array:
        scores = super().log_null(lengths)
        return np.multiply(scores, self.weights[NULL], out=scores, where=np.isfinite(scores))

    @cached_property
    def placing(self) -> Distortion:
        return super().placing._replace(first_power=self.weights[FIRST], later_power=self.weights[LATER])

    def features(self, batch: Batch, links: dict[int, LinkValues], pairs: Array, choices: Array) -> Array:
        """h, of shape (alignments, sub-models). `choices` holds the alignments of `pairs`, end to end."""
        workspace = self.workspace(batch)
        lengths = batch.generated_lengths[pairs]
        words = batch.given_lengths[pairs]
        found, owners = np.zeros((len(_SUBMODELS), len(pairs))), np.repeat(np.arange(len(pairs)), lengths)
        for part, values in links.items():
            grids = gather_weights(values, batch)
            cells = grids.places(pairs[owners], ranges(0 * lengths, lengths), choices)
            found[part] = np.bincount(owners, grids.values[cells])
        nulls = starts_from(words + 1)
        counts = np.bincount(nulls[owners] + choices, minlength=nulls[-1])
        found[NULL] += super().log_null(batch.generated_lengths)[
            workspace.generated_starts[pairs] + pairs + counts[nulls[:-1]]
        ]
        tokens, counts = ranges(workspace.given_starts[pairs], words), np.delete(counts, nulls[:-1])
        for part, table in self._fertility_features(batch.view.given.keys()[batch.given_tokens]).items():
            found[part] = np.add.reduceat(table[tokens, counts], starts_from(words)[:-1])
        for part in FIRST, LATER:
            alone = self.placing._replace(first_power=float(part == FIRST), later_power=float(part == LATER))
            sum_placements(alone, workspace, pairs, choices, found[part])
        return found.T

    def lexical_factor(self, trellis: Trellis, position: int) -> Factor:
        terms = {
            _SUBMODELS[part]: (
                self.weights[part] * gather_weights(each, trellis.batch).matrix(0)[position]
            ).tolist()
            for part, each in self.link_features(trellis.batch.view).items()
        }
        meaning = "the exponential of the sum of the weighted log-probabilities under it."
        return Factor("lexicon", trellis.choices.matrix(0)[position], meaning, parts_by_choice(terms))

    def with_weights(self, weights: Array) -> Self:
        return replace(self, weights=weights)

    def describe(self) -> dict[str, Any]:
        return {
            **super().describe(),
            "weights": dict(zip(_SUBMODELS, self.weights.round(3).tolist(), strict=True)),
        }

    def state(self) -> State:
        return {**super().state(), "tables": [each.state() for each in self.tables], "weights": self.weights}

    @classmethod
    def load(
        cls, options: Any, stored: State, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool
    ) -> Self:
        state, (given, generated) = stored["parameters"], vocabularies
        sides, ways = (generated, given) if reverse else vocabularies, (reverse, reverse, not reverse)
        tables = Tables(
            *(Lexicon.restore(each, sides, way) for each, way in zip(state["tables"], ways, strict=True))
        )
        weights = stored_array(state["weights"], np.float64, len(_SUBMODELS), least=-1e6, below=1e6)
        if (weights < LOWEST).any():
            raise ValueError("a weight is out of range")
        return cls.of(options, Ibm4.load(options, stored, vocabularies, reverse), tables, weights)
