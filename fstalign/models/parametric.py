"""The parametric HMM of Schoenemann (2011), whose every distribution is learned.

    p(NULL | state) = p0        p(i | state i') = p1 * r[i - i'] / tau(i', I)
    p(i | no link yet) = p1 * q[i] / sum of q[1..I]

Jumps wider than K share one parameter, spread evenly over the positions that far away on both sides. tau sums
the parameters of the jumps that can occur. It depends on the state, so normalised counts are not the M-step.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import Batch, View
from fstalign.data.memory import ModelFootprint
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Expectations, Trellis
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.jumps import JumpCounts, count_jumps, jump_chain
from fstalign.models.lexical import SimplexModel
from fstalign.models.simplex import FLOOR, DenseOutcomeCounts, OutcomeCounts
from fstalign.support.arrays import ranges, stored_array
from fstalign.support.options import option
from fstalign.support.types import Array, State


@dataclass(frozen=True)
class ParametricOptions:
    null_probability: float = option(0.02, "Prior probability of no link, at the start.", within=(1e-6, 0.99))
    near_jumps: int = option(5, "Jumps up to this wide have a parameter each.", within=(0, 100))
    m_step: str = option(
        "exact",
        "Solve the M-step by projected gradient descent, or only normalise the counts.",
        choices=("exact", "counts"),
    )


class _PositionCounts(NamedTuple):
    null: Array
    """How many words have no link, and how many have one."""
    first: Array
    """How many sentences have their first link at each position."""
    first_by_length: Array
    jumps: JumpCounts


@dataclass(frozen=True)
class Parametric(SimplexModel):
    name = "parametric"
    Options: ClassVar[type] = ParametricOptions
    supports = Supports.EVERYTHING

    null: Array
    """p0 and p1."""
    jumps: Array
    """r for -K..K, then for all wider jumps."""
    first: Array
    """q, as far as the longest training sentence. Later positions take its last value."""

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return ModelFootprint(a_word_pair=115)

    @classmethod
    def start(cls, options: ParametricOptions, previous: Model, view: View) -> Self:
        null = np.array([options.null_probability, 1 - options.null_probability])
        buckets, longest = 2 * options.near_jumps + 2, view.given.text.longest
        jumps, first = np.full(buckets, 1 / buckets), np.full(longest, 1 / longest)
        return cls(options, previous.lexicon, null, jumps, first)

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        table = np.append(self.jumps[-1], self.jumps)[None]
        lengths = batch.given_lengths
        chain = jump_chain(table, _one_table(batch), lengths + 1, self.null[0], joins_outer=True)
        first = self.first[np.minimum(np.arange(lengths.max()), len(self.first) - 1)]
        shares = first[ranges(0 * lengths, lengths)] / np.repeat(np.cumsum(first)[lengths - 1], lengths)
        chain.transitions.values[_first_links(chain.transitions, lengths)] = self.null[1] * shares
        chain.finals.values[ranges(chain.finals.starts, lengths + 1)] = 1  # there is no jump to the end
        return Trellis(batch, lexical, chain._replace(reach=0))  # First links share no weights.

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        assert found.chain is not None
        flat = np.zeros(2 + 2 * len(self.first) + JumpCounts.size(1, self.options.near_jumps + 1))
        counts, lengths, posteriors = self._counts_in(flat), batch.given_lengths, found.by_column
        nulls = posteriors.values[posteriors.row_starts()]
        unlinked = nulls.sum(dtype=float)
        counts.null[:] = unlinked, max(len(nulls) - unlinked, 0)
        firsts = found.chain.transitions.values[_first_links(found.chain.transitions, lengths)]
        counts.first[:] = np.bincount(ranges(0 * lengths, lengths), firsts, len(self.first))
        counts.first_by_length[:] = np.bincount(np.repeat(lengths - 1, lengths), firsts, len(self.first))
        count_jumps(found.chain, _one_table(batch), False, counts.jumps)
        return flat

    def _counts_in(self, flat: Array) -> _PositionCounts:
        null, first, first_by_length, jumps = np.split(flat, np.cumsum([2, len(self.first), len(self.first)]))
        return _PositionCounts(
            null, first, first_by_length, JumpCounts.viewing(jumps, 1, self.options.near_jumps + 1)
        )

    def distributions(self) -> list[Array]:
        return [self.null, self.jumps, self.first]

    def with_distributions(self, lexicon: Lexicon, flat: Array) -> Self:
        null, jumps, first = np.split(flat, [2, 2 + len(self.jumps)])
        return replace(self, lexicon=lexicon, null=null, jumps=jumps, first=first)

    def _outcome_counts(self, statistics: Array) -> list[OutcomeCounts]:
        """The counts behind each of the `distributions`."""
        counts = self._counts_in(statistics)
        buckets, possible = counts.jumps.buckets[0], JumpCounts.possible_buckets(self.options.near_jumps + 1)
        jumps = DenseOutcomeCounts(
            np.append(buckets[1:-1], buckets[0] + buckets[-1]),
            counts.jumps.ranges.ravel(),
            np.column_stack([possible[:, 1:-1], possible[:, 0] | possible[:, -1]]).astype(float),
        )
        null = DenseOutcomeCounts(counts.null, counts.null.sum(keepdims=True), np.ones((1, 2)))
        return [
            null,
            jumps,
            DenseOutcomeCounts(counts.first, counts.first_by_length, np.tri(len(self.first))),
        ]

    def energy(self, flat: Array, statistics: Array) -> tuple[float, Array]:
        parts = np.split(flat, np.cumsum([len(each) for each in self.distributions()[:-1]]))
        energies = map(OutcomeCounts.energy, self._outcome_counts(statistics), parts)
        values, gradients = zip(*energies, strict=True)
        return sum(values), np.concatenate(gradients)

    def updated(self, lexicon: Lexicon, statistics: Array) -> Self:
        fit = OutcomeCounts.solved if self.options.m_step == "exact" else OutcomeCounts.normalised
        fitted = list(map(fit, self._outcome_counts(statistics), self.distributions()))
        return self.with_distributions(lexicon, np.concatenate(fitted))

    def blended(self, earlier: Self, share: float) -> Self:
        length = max(len(earlier.first), len(self.first))  # The texts' longest sentences may differ.
        before, now = (
            np.concatenate([each.null, each.jumps, np.pad(each.first, (0, length - len(each.first)), "edge")])
            for each in (earlier, self)
        )
        return self.with_distributions(self.lexicon, before + share * (now - before))

    def describe(self) -> dict[str, Any]:
        reach = self.options.near_jumps
        names = [*(f"{jump:+d}" for jump in range(-reach, reach + 1)), "wider"]
        jumps = dict(zip(names, self.jumps.round(3).tolist(), strict=True))
        return {**super().describe(), "null probability": round(float(self.null[0]), 4), "jumps": jumps}

    def state(self) -> State:
        return {**super().state(), "null": self.null, "jumps": self.jumps, "first": self.first}

    @classmethod
    def restore(
        cls, options: Any, lexicon: Lexicon, state: State, vocabularies: tuple[Vocabulary, Vocabulary]
    ) -> Self:
        return cls(options, lexicon, *cls._stored_parameters(options, state))

    @classmethod
    def _stored_parameters(cls, options: Any, state: State) -> list[Array]:
        sizes = {"null": 2, "jumps": 2 * options.near_jumps + 2, "first": len(state["first"]) or 1}
        return [stored_array(state[name], np.float64, size, least=FLOOR / 2) for name, size in sizes.items()]


def _one_table(batch: Batch) -> Array:
    return np.zeros(batch.given_lengths.sum(), np.uint32)


def _first_links(transitions: Grids, lengths: Array) -> Array:
    """Where the links out of state 0 lie."""
    return ranges(transitions.starts + 1, lengths)
