"""The HMM (Vogel, Ney and Tillmann, 1996), with NULL keeping the position (Och and Ney, 2003).

    p(NULL | state) = p0        p(i | state) = (1 - p0) * p(jump from state to i)

Each frequent given word may have a separate table for the jumps away from it, smoothed to the pooled table.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import Batch, View
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Expectations, Trellis
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.jumps import POOLED, JumpCounts, count_jumps, fit_jumps, initial_weights, jump_chain
from fstalign.models.lexical import LexicalModel
from fstalign.support.arrays import stored_array
from fstalign.support.options import option
from fstalign.support.types import Array, State

# Pseudo-counts that keep a bucket at its old weight if no sentence is long enough for that jump.
_INERTIA = 1e-3


@dataclass(frozen=True)
class HmmOptions:
    null_probability: float = option(0.2, "Prior probability that a word has no link.", within=(0, 0.99))
    max_jump: int = option(12, "Jumps this long or longer share a bucket on each side.", within=(1, 100))
    word_tables: int = option(0, "How many frequent words get jump tables of their own.", within=(0, 1000))
    table_strength: float = option(20.0, "Pseudo-counts tying those to the pooled table.", within=(1e-3, 1e6))


@dataclass(frozen=True)
class Hmm(LexicalModel):
    name = "hmm"
    Options = HmmOptions
    supports = Supports.EVERYTHING

    jumps: Array
    """Shape (tables, 2 * max_jump + 1): the weight of each bucket. Table 0 is the pooled one."""
    word_table: Array
    """The table of each given word, and last the table of unknown words."""

    @classmethod
    def start(cls, options: HmmOptions, previous: Model, view: View) -> Self:
        frequencies = view.given.vocabulary.frequencies
        frequent = np.argsort(-frequencies, kind="stable")[: options.word_tables]
        word_table = np.full(len(frequencies) + 1, POOLED, np.uint32)
        word_table[frequent] = np.arange(1, len(frequent) + 1)
        pooled = initial_weights(options.max_jump)
        if isinstance(previous, Hmm) and previous.options.max_jump == options.max_jump:
            pooled = previous.jumps[POOLED]
        return cls(options, previous.lexicon, np.tile(pooled, (len(frequent) + 1, 1)), word_table)

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        p0, states = self.options.null_probability, batch.given_lengths + 1
        chain = jump_chain(self.jumps, self._token_tables(batch), states, p0)
        return Trellis(batch, lexical, chain)

    def _token_tables(self, batch: Batch) -> Array:
        return self.word_table.take(batch.view.given.keys().take(batch.given_tokens))

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        assert found.chain is not None
        flat = np.zeros(JumpCounts.size(len(self.jumps), self.options.max_jump))
        count_jumps(found.chain, self._token_tables(batch), True, self._counts_in(flat))
        return flat

    def _counts_in(self, flat: Array) -> JumpCounts:
        return JumpCounts.viewing(flat, len(self.jumps), self.options.max_jump)

    def updated(self, lexicon: Lexicon, statistics: Array) -> Self:
        counts, old = self._counts_in(statistics), self.jumps[POOLED]
        summed = JumpCounts(*(part.sum(axis=0, keepdims=True) for part in counts))
        pooled = fit_jumps(summed, old, _INERTIA * old)[0]
        jumps = fit_jumps(counts, pooled, self.options.table_strength * pooled)
        jumps[POOLED] = pooled
        return replace(self, lexicon=lexicon, jumps=jumps)

    def blended(self, earlier: Self, share: float) -> Self:
        return replace(self, jumps=earlier.jumps + share * (self.jumps - earlier.jumps))

    def resumed_from(self, earlier: Self, earlier_words: Array) -> Self:
        return replace(self, jumps=earlier.jumps, word_table=earlier.word_table[earlier_words])

    def describe(self) -> dict[str, Any]:
        pooled, reach = self.jumps[POOLED], self.options.max_jump
        likeliest = np.argsort(-pooled, kind="stable")[:5].tolist()
        jumps = {f"{bucket - reach:+d}": round(float(pooled[bucket]), 3) for bucket in likeliest}
        return {**super().describe(), "likeliest jumps": jumps}

    def state(self) -> State:
        return {"jumps": self.jumps, "word_table": self.word_table}

    @classmethod
    def restore(
        cls, options: HmmOptions, lexicon: Lexicon, state: State, vocabularies: tuple[Vocabulary, Vocabulary]
    ) -> Self:
        jumps = stored_array(state["jumps"], np.float64, None, 2 * options.max_jump + 1)
        word_table = stored_array(state["word_table"], np.uint32, len(vocabularies[0]) + 1, below=len(jumps))
        return cls(options, lexicon, jumps, word_table)
