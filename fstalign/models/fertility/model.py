"""What IBM-3, 4 and 5 share (Brown et al., 1993; Schoenemann, 2013). With n0 of the J words unlinked,

    weight = empty word * product of n(fertility | s) * product of p(t | s) * distortion
    empty word = choose(J - n0, n0) * p0 ** n0 * (1 - p0) ** (J - 2 n0)

The deficient empty word (Och and Ney, 2003) multiplies that by n0! / J ** n0. The search starts from the
HMM's best path under this model's lexicon, so a pair aligns alike in training and later.
"""

import logging
from abc import abstractmethod
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import Batch, View
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst import compiled_engine
from fstalign.fst.masking import apply_masks
from fstalign.fst.trellis import Expectations, Trellis, evidence_by_choice
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Factor, Filler, Model
from fstalign.models.fertility.cepts import Workspace
from fstalign.models.fertility.climbing import Climber, LogWeights, sum_placements
from fstalign.models.fertility.counts import FertilityCounts, count_neighbors
from fstalign.models.fertility.distortion import CHAIN, COLUMNS, NONDEFICIENT, REDUCED, Distortion
from fstalign.models.fertility.neighbors import NO_SWAP, Neighbors
from fstalign.models.hmm import Hmm, HmmOptions
from fstalign.models.lexical import LexicalModel
from fstalign.models.simplex import FLOOR
from fstalign.support.arrays import ranges, starts_from, stored_array
from fstalign.support.errors import FstalignError, counted
from fstalign.support.options import option, parse_options
from fstalign.support.types import Array, State

VARIANTS = ("original", "reduced", "nondeficient")
MOST_ROWS = 256
"""The most classes, positions or lengths along one axis of a distortion table."""
_FIRST_NULL_PROBABILITY = 0.02
_NULL_LIMITS = (1e-6, 0.999)
_P0_GRID = (0.001, 0.003, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6, 0.8)


@dataclass(frozen=True)
class FertilityOptions:
    empty_word: str = option(
        "usual",
        "The model of unlinked words. Usual is deficient for a deficient model, and else the original.",
        choices=("usual", "original", "deficient"),
    )
    p0: float = option(
        0.0, "Fix the chance that a linked word brings an unlinked one; 0 learns it.", within=(0, 0.999)
    )
    tune_p0: bool = option(False, "After each pass, choose the p0 with the least AER on the gold.")
    max_fertility: int = option(9, "The most links of one word.", within=(1, 30))
    max_length: int = option(150, "A pair with a longer side keeps the HMM's links.", within=(1, 500))
    fertility_strength: float = option(
        10.0, "Pseudo-counts tying a word's fertility to that of all words.", within=(1e-3, 1e6)
    )
    distortion_strength: float = option(
        20.0, "Pseudo-counts tying each distortion table to the pooled one.", within=(1e-3, 1e6)
    )
    least_ratio: float = option(
        1e-4,
        "Neighbours under this share of the best's weight are left out, except for one pair's lattice.",
        within=(1e-12, 1),
    )

    def __post_init__(self) -> None:
        if self.p0 and self.tune_p0:
            raise FstalignError("p0 cannot be both fixed and tuned. Set p0=0, or tune_p0=false.")


class DistortionRows(NamedTuple):
    """How a model lays out its distortion table."""

    classes: tuple[Array, Array]
    """The class of each given word, and of each generated word. Both end with that of unknown words."""
    longest: int

    @property
    def class_count(self) -> int:
        return int(self.classes[1].max()) + 1


@dataclass(frozen=True)
class Fertility(LexicalModel):
    kind: ClassVar[int]
    least_passes = 1  # Before its first pass the model depends on `teacher`, which is not stored.

    starter: Hmm
    """The search starts from this model's best path."""
    rows: DistortionRows
    fertility: Array
    """n, of shape (given words + 1, max_fertility + 1). The last row is for unknown words, and pools all."""
    null_probability: float
    distortion: Array
    teacher: "Hmm | Fertility | None" = None
    """The previous stage's model, which scores the alignments that the first pass counts."""

    @staticmethod
    def variant(options: Any) -> int:
        return VARIANTS.index(options.distortion)

    @classmethod
    @abstractmethod
    def rows_for(cls, options: Any, view: View) -> DistortionRows: ...

    @classmethod
    @abstractmethod
    def pooling(cls, options: Any, rows: DistortionRows) -> tuple[Array, Array]:
        """The pool that each row of the distortion table is smoothed to, and each pool's untrained row."""

    @classmethod
    def check_previous(cls, options: Any, previous: type[Model] | None, previous_options: Any) -> None:
        if previous is not Hmm and not (previous and issubclass(previous, Fertility)):
            raise FstalignError(f"{cls.name} starts from the HMM's links. Put an hmm stage before it.")
        if previous is not Hmm and options.max_fertility < previous_options.max_fertility:
            raise FstalignError(
                f"{cls.name} counts in the alignments of {previous.name}. Give both one max_fertility."
            )

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        assert isinstance(previous, Hmm | Fertility)
        rows, prior = cls.rows_for(options, view), _fertility_prior(options.max_fertility)
        groups, tables = cls.pooling(options, rows)
        starter = previous if isinstance(previous, Hmm) else previous.starter
        fertility = np.tile(prior, (len(view.given.vocabulary) + 1, 1))
        p0 = bounded_p0(options.p0 or _FIRST_NULL_PROBABILITY)
        return cls(options, previous.lexicon, starter, rows, fertility, p0, tables[groups], previous)

    @classmethod
    def reads_gold(cls, options: Any) -> bool:
        return bool(options.tune_p0)

    def alternatives(self) -> list[Self]:
        return [replace(self, null_probability=p0) for p0 in _P0_GRID if self.options.tune_p0]

    def is_climbed(self, given: Array, generated: Array) -> Array:
        """Which pairs of these lengths are searched. At least half the generated words must get a link."""
        fits = (generated + 1) // 2 <= given * self.options.max_fertility
        return fits & (np.maximum(given, generated) <= self.options.max_length)

    @property
    def _scorer(self) -> "Fertility":
        """The model whose tables the search reads."""
        return self.teacher if isinstance(self.teacher, Fertility) else self

    def _climbed_in(self, batch: Batch) -> Array:
        lengths = batch.given_lengths, batch.generated_lengths
        return self.is_climbed(*lengths) & self._scorer.is_climbed(*lengths)

    def filler(self, view: View) -> Filler:
        self.warn_of_fall_backs(view)
        return super().filler(view)

    def warn_of_fall_backs(self, view: View) -> None:
        count = int((~self.is_climbed(view.given.text.lengths, view.generated.text.lengths)).sum())

        def warn() -> None:
            logging.getLogger("fstalign").warning(
                "%s: %s fell back to the HMM's links (see max_fertility and max_length)",
                view.direction,
                counted(count, "pair"),
            )

        if count:  # `derived` runs `warn` once for a text, so later passes do not repeat it.
            view.bitext.derived(("fall-backs", view.direction, count), warn)

    def exhaustive(self) -> Self:
        return replace(self, options=replace(self.options, least_ratio=0.0))

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        return self.climbed(batch, lexical, lexical)

    def climbed(self, batch: Batch, lexical: Grids, for_hmm: Grids) -> Trellis:
        evidence = evidence_by_choice(batch)
        start = self.starter.trellis(batch, _times(for_hmm, evidence))
        assert start.chain is not None
        scorer = self._scorer
        weights = scorer.log_weights(batch, _times(lexical, evidence), _logs(start.chain.transitions))
        if isinstance(self.teacher, Hmm):
            weights = _hmm_weights(weights)
        if masking := apply_masks(start):
            weights.links.values[masking.allowed.values == 0] = -np.inf
        may_climb, unmet = self._climbed_in(batch), masking.unmet if masking else None
        climber = Climber(start, weights, scorer.workspace(batch), may_climb, self.options.least_ratio)
        return Trellis(batch, lexical, paths=climber.climb(), search=climber, unmet=unmet)

    def workspace(self, batch: Batch) -> Workspace:
        given = self.rows.classes[0][batch.view.given.keys()[batch.given_tokens]]
        generated = self.rows.classes[1][batch.view.generated.keys()[batch.generated_tokens]]
        starts = starts_from(batch.given_lengths), starts_from(batch.generated_lengths)
        return Workspace.of(starts, (given.astype(np.int64), generated.astype(np.int64)))

    def log_weights(self, batch: Batch, lexical: Grids, jumps: Grids) -> LogWeights:
        fertility = self.log_fertility(batch.view.given.keys()[batch.given_tokens])
        fertility = np.pad(fertility, ((0, 0), (0, 1)), constant_values=-np.inf)
        return LogWeights(
            _logs(lexical), fertility, self.log_null(batch.generated_lengths), self.placing, jumps
        )

    def log_fertility(self, words: Array) -> Array:
        return np.log(self.fertility[words])

    def log_null(self, lengths: Array) -> Array:
        """The log of the empty word's factor for n0 = 0..J, for each length J in turn."""
        length, unlinked = np.repeat(lengths, lengths + 1), ranges(0 * lengths, lengths + 1)
        factorials, spare, p0 = log_factorials(lengths.max()), length - 2 * unlinked, self.null_probability
        scores = factorials[length - unlinked] - factorials[np.maximum(spare, 0)]
        scores += unlinked * np.log(p0) + spare * np.log1p(-p0)
        is_deficient = self.options.empty_word == "deficient" or (
            self.options.empty_word == "usual" and self.variant(self.options) != NONDEFICIENT
        )
        scores -= unlinked * np.log(length) if is_deficient else factorials[unlinked]
        return np.where(spare < 0, -np.inf, scores)

    @cached_property
    def placing(self) -> Distortion:
        before = np.pad(np.cumsum(self.distortion, axis=1), ((0, 0), (1, 0)))
        sizes = self.rows.class_count, self.rows.longest
        return Distortion(self.kind, self.variant(self.options), self.distortion, before, *sizes, 1.0, 1.0)

    def statistics(self, batch: Batch, found: Expectations) -> FertilityCounts:
        neighbors, words = found.trellis.paths, batch.view.given.keys()[batch.given_tokens]
        assert isinstance(neighbors, Neighbors)
        workspace, shape = self.workspace(batch), self.fertility.shape
        return count_neighbors(self.placing, workspace, neighbors, found.log_totals, words, shape)

    def updated(self, lexicon: Lexicon, statistics: FertilityCounts) -> Self:
        options, (unlinked, linked) = self.options, statistics.null
        pooled = statistics.fertility.sum(axis=0) + _fertility_prior(options.max_fertility)
        fertility = statistics.fertility + options.fertility_strength * pooled / pooled.sum()
        groups, priors = self.pooling(options, self.rows)
        placements = statistics.placements
        old = np.array([self.distortion[groups == group].mean(axis=0) for group in range(len(priors))])
        tables = placements.pooled(groups).with_prior(priors).solved(old)[groups]
        smoothed = placements.with_prior(options.distortion_strength * tables)
        p0 = bounded_p0(unlinked / linked) if linked and not options.p0 else self.null_probability
        return replace(
            self,
            lexicon=lexicon,
            fertility=fertility / fertility.sum(axis=1, keepdims=True),
            null_probability=p0,
            distortion=smoothed.solved(tables if self.teacher else self.distortion),
            teacher=None,
        )

    def factors(self, trellis: Trellis, position: int) -> list[Factor]:
        lexical = self.lexical_factor(trellis, position)
        weights = self.log_weights(trellis.batch, trellis.choices, trellis.choices)
        links = _times(trellis.choices, evidence_by_choice(trellis.batch)).matrix(0)[position]
        return [lexical, *_move_factors(weights, self.workspace(trellis.batch), trellis, position, links)]

    def describe(self) -> dict[str, Any]:
        return {
            **super().describe(),
            "null probability": round(self.null_probability, 4),
            "fertility": dict(zip("0123", self.fertility[-1].round(3).tolist(), strict=False)),
        }

    def state(self) -> State:
        return {
            "hmm": {"options": asdict(self.starter.options), **self.starter.state()},
            "classes": list(self.rows.classes),
            "longest": self.rows.longest,
            "fertility": self.fertility,
            "null_probability": self.null_probability,
            "distortion": self.distortion,
        }

    @classmethod
    def restore(
        cls, options: Any, lexicon: Lexicon, state: State, vocabularies: tuple[Vocabulary, Vocabulary]
    ) -> Self:
        hmm_options = parse_options(HmmOptions, state["hmm"]["options"], "hmm")
        given, generated = (
            stored_array(classes, np.uint32, len(side) + 1, below=MOST_ROWS)
            for classes, side in zip(state["classes"], vocabularies, strict=True)
        )
        rows, null = (
            DistortionRows((given, generated), int(state["longest"])),
            float(state["null_probability"]),
        )
        if not 0 < rows.longest <= MOST_ROWS or not _NULL_LIMITS[0] <= null <= _NULL_LIMITS[1]:
            raise ValueError("a parameter is out of range")
        counts, size = options.max_fertility + 1, len(cls.pooling(options, rows)[0])
        starter = Hmm.restore(hmm_options, lexicon, state["hmm"], vocabularies)
        fertility = stored_array(state["fertility"], np.float64, len(given), counts, least=1e-300)
        distortion = stored_array(state["distortion"], np.float64, size, COLUMNS, least=FLOOR / 2)
        return cls(options, lexicon, starter, rows, fertility, null, distortion)


def bounded_p0(p0: float) -> float:
    return float(np.clip(p0, *_NULL_LIMITS))


def log_factorials(most: int) -> Array:
    return np.cumsum(np.log(np.maximum(np.arange(most + 1), 1)))


def _fertility_prior(most: int) -> Array:
    weights = 0.25 ** np.abs(np.arange(most + 1) - 1)
    return weights / weights.sum()


def _times(weights: Grids, factors: Grids | None) -> Grids:
    return weights if factors is None else weights._replace(values=weights.values * factors.values)


def _logs(weights: Grids) -> Grids:
    return weights._replace(values=np.log(np.maximum(weights.values, np.finfo(np.float32).tiny)))


def _hmm_weights(weights: LogWeights) -> LogWeights:
    """The HMM's weights, on the alignments that a fertility model allows."""
    fertility, null = (np.where(np.isfinite(each), 0, -np.inf) for each in (weights.fertility, weights.null))
    chain = weights.distortion._replace(kind=CHAIN, variant=REDUCED)
    return weights._replace(fertility=fertility, null=null, distortion=chain)


def _move_factors(
    weights: LogWeights, workspace: Workspace, trellis: Trellis, position: int, lexical: Array
) -> list[Factor]:
    """The factors that `explain` shows for moving one word of the best alignment to each choice."""
    assert isinstance(trellis.paths, Neighbors)
    center, (changes, _) = trellis.paths.center(0), trellis.paths.of_pair(0)
    moves = changes[(changes[:, 0] == position) & (changes[:, 2] == NO_SWAP), 1]
    choices = np.append(center[position], moves)
    alignments = np.tile(center, (len(choices), 1))
    alignments[:, position] = choices
    counted, placed = np.zeros((2, len(choices)))
    if len(moves):  # a pair that fell back to the HMM has no neighbours, and may have no score
        counts = np.array([np.bincount(each, minlength=len(lexical)) for each in alignments])
        by_word = weights.fertility[np.arange(len(lexical) - 1), counts[:, 1:]]
        counted = weights.null[counts[:, 0]] + by_word.sum(axis=1)
        sum_placements(weights.distortion, workspace, 0 * choices, alignments.ravel(), placed)
    fertility, distortion = np.ones((2, len(lexical)))
    fertility[choices], distortion[choices] = np.exp(counted - counted[0]), np.exp(placed - placed[0])
    posteriors = compiled_engine.sweep(trellis).posteriors.matrix(0)[position]
    rest = posteriors / np.maximum(lexical * fertility * distortion, 1e-300)
    return [
        Factor("fertility", fertility, "the change in how many words each word, and NULL, generates."),
        Factor("distortion", distortion, "the change in where the words are placed."),
        Factor(
            "neighbours",
            rest / rest[center[position]],
            "what swaps and other words' moves add. The posterior is approximate: it counts only the "
            "alignments one move or swap from the best one found.",
        ),
    ]
