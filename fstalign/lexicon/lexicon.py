"""The weight of a generated word t given a word s, in the one form that every estimator produces.

    weight(s, t) = level_0(s, t) ** power
    level_k(s, t) = table(s, t) * inverse_total(s) * inverse_unigram(t) + backoff_weight(s) * level_k+1(s, t)

With counts c, the unigram probability u and the back-off strength a, the estimators set

                 table                     inverse_total                   inverse_unigram   backoff_weight
    ml           c(s, t)                   1 / c(s)                        1                 1
    bayes        exp digamma(c + alpha)    1 / exp digamma(sum(c + alpha)) 1                 1
    backoff      c(s, t)                   1 / (c(s) + a)                  1 / u(t)          a / (c(s) + a)
    kneser-ney   c(s, t) - its discount    1 / c(s)                        1                 discounts / c(s)

Level 0 holds whole words, and each later one shorter prefixes. The last may hold only the words' shapes.
Under them all lies `base`, times `unigram` if the lexicon has one. Two more terms may be added:

    to level 1:                      substrings * association(s, t), as in relatives.py
    to the level under the prefixes: spelling * closeness(s, t) ** 2 / sqrt(u(s) * u(t))

A number or a placeholder multiplies the spelling term by 100, so a pair of them multiplies it by 10,000.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import View
from fstalign.data.index import WordPairs, thread_tasks
from fstalign.data.sides import KnownSide
from fstalign.data.spelling import IDENTICAL
from fstalign.data.vocabulary import SHAPE, Vocabulary
from fstalign.lexicon.cells import LinkValues
from fstalign.lexicon.relatives import Relatives
from fstalign.lexicon.table import Table
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State

# A frequent word has thousands of entries. A text with few word pairs searches them instead of reading all.
_FEW_WORD_PAIRS = 10_000
_CODE_FACTOR = 100  # Identical numbers must outweigh the two long jumps that it takes to cross them.


@dataclass(frozen=True)
class Level:
    """One level of the formula. Each array has a float32 for each key of its side, then for unknown words."""

    prefix: int
    table: Table
    """Its rows are source keys and its columns target keys, whichever side is given."""
    inverse_total: Array
    backoff_weight: Array
    inverse_unigram: Array
    null: Array
    """This level's whole term in NULL's weight, by generated key."""

    @classmethod
    def of(cls, prefix: int, table: Table, *arrays: Array) -> "Level":
        return cls(prefix, table, *(array.astype(np.float32) for array in arrays))

    @cached_property
    def searchable(self) -> Table:
        return self.table.in_order()

    def state(self) -> State:
        factors = {"scale": self.inverse_total, "rest": self.backoff_weight, "boost": self.inverse_unigram}
        return {"prefix": self.prefix, "table": self.table.state(), **factors, "null": self.null}


class _Factors(NamedTuple):
    """A term's factor for each source word and each target word of a bitext."""

    source: Array
    target: Array


class _LevelTerm(NamedTuple):
    table: Table
    source_keys: Array
    target_keys: Array
    factors: _Factors


class _Terms(NamedTuple):
    """The recursion, unrolled into a sum."""

    levels: list[_LevelTerm]
    base: _Factors
    spelling: _Factors
    relatives: _Factors | None


@dataclass(frozen=True)
class Lexicon:
    """With no levels, every word pair weighs `base`, plus its spelling."""

    levels: tuple[Level, ...]
    base: float
    null_base: float
    spelling: float = 0.0
    power: float = 1.0
    unigram: Array | None = None
    """The lowest order's probability of each generated word, and last of an unknown one."""
    relatives: Relatives | None = None

    def weights(self, view: View) -> LinkValues:
        links = self._sum_terms(view, self._terms(view))
        null = sum(self._null_terms(view), np.float32(self.null_base) * self._base_shape(view))
        return LinkValues(links, _raise_in_place(null, self.power))

    def terms(self, view: View) -> dict[str, LinkValues]:
        """The weights before the power, split into what each level, substrings, spelling and the base add."""
        whole, plain = self._terms(view), replace(self, power=1.0)
        nothing = _Factors(whole.base.source * 0, whole.base.target)
        no_null = np.zeros(len(view.generated.text.words), np.float32)

        def alone(null: Array, **term: Any) -> LinkValues:
            return LinkValues(
                plain._sum_terms(view, _Terms([], nothing, nothing, None)._replace(**term)), null
            )

        terms = {
            view.given.vocabulary.level_name(level.prefix): alone(null, levels=[term])
            for level, term, null in zip(self.levels, whole.levels, self._null_terms(view), strict=True)
        }
        if self.relatives:
            terms["substrings"] = alone(no_null, relatives=whole.relatives)
        if self.spelling:
            terms["spelling"] = alone(no_null, spelling=whole.spelling)
        null = np.float32(self.null_base) * self._base_shape(view)
        return {**terms, "unseen" if self.unigram is None else "any word": alone(null, base=whole.base)}

    def _base_shape(self, view: View) -> Array:
        if self.unigram is None:
            return np.ones(len(view.generated.text.words), np.float32)
        return self.unigram[view.generated.keys()]

    def _null_terms(self, view: View) -> Iterator[Array]:
        return (level.null.take(view.generated.keys(level.prefix)) for level in self.levels)

    def _terms(self, view: View) -> _Terms:
        given, generated, searches = view.given, view.generated, _should_search(view)
        # shares[k] is each given word's product of the back-off weights of the levels before k.
        shares, levels = [np.ones(len(given.text.words), np.float32)], []
        for level in self.levels:
            # For a lone pair these small steps are most of the cost, and `take` is the quickest way to index.
            keys = given.keys(level.prefix), generated.keys(level.prefix)
            by_given = shares[-1] * level.inverse_total.take(keys[0])
            factors = view.source_first(by_given, level.inverse_unigram.take(keys[1]))
            table = level.searchable if searches else level.table
            levels.append(_LevelTerm(table, *view.source_first(*keys), _Factors(*factors)))
            shares.append(shares[-1] * level.backoff_weight.take(keys[0]))
        base = _Factors(*view.source_first(shares[-1] * self.base, self._base_shape(view)))
        ones = np.ones(len(generated.text.words), np.float32)
        spelling, relatives = _Factors(*view.source_first(shares[0], ones)), None
        if self.spelling:
            under_prefixes = shares[sum(level.prefix != SHAPE for level in self.levels)]
            alike: Array = under_prefixes * _spelling_factors(given) * (self.spelling / IDENTICAL**2)
            spelling = _Factors(*view.source_first(alike, _spelling_factors(generated)))
        if self.relatives:
            relatives = _Factors(*view.source_first(shares[1] * np.float32(self.relatives.weight), ones))
        return _Terms(levels, base, spelling, relatives)

    def _sum_terms(self, view: View, terms: _Terms) -> Array:
        bitext, word_pairs, searches = view.bitext, view.bitext.word_pairs, _should_search(view)
        levels, base, spelling, relatives = terms
        links = np.empty(len(word_pairs.targets), np.float32)
        closeness = bitext.spelling if self.spelling else np.zeros(len(links), np.uint8)
        associations = self.relatives.associations(bitext) if self.relatives and relatives else None

        def weigh(words: range) -> None:
            _set_base(word_pairs, words.start, words.stop, base, spelling, closeness, links)
            if relatives and associations is not None:
                _add_scaled(word_pairs, words.start, words.stop, relatives, associations, links)
            if searches:
                places = np.empty((2, len(bitext.target.text.words)), np.uint32)
                for term in levels:
                    _search_level(word_pairs, term, places, links)
            else:
                scratch = np.zeros(len(bitext.target.vocabulary) + 1, np.float32)
                for term in levels:
                    _add_level(word_pairs, words.start, words.stop, term, scratch, links)
            _raise_in_place(links[word_pairs.starts[words.start] : word_pairs.starts[words.stop]], self.power)

        if searches:
            weigh(range(len(word_pairs.starts) - 1))
        else:
            bitext.workers.run(weigh, thread_tasks(word_pairs.starts))
        return links

    def state(self) -> State:
        levels = [level.state() for level in self.levels]
        state = {**vars(self), "levels": levels, "relatives": self.relatives and self.relatives.state()}
        return {name: value for name, value in state.items() if value is not None}

    @classmethod
    def restore(cls, state: State, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool) -> "Lexicon":
        levels = []
        for level in state["levels"]:
            prefix = int(level["prefix"])
            rows, columns = (len(vocabulary.prefixes(prefix)) + 1 for vocabulary in vocabularies)
            given, generated = (columns, rows) if reverse else (rows, columns)
            sizes = {"scale": given, "rest": given, "boost": generated, "null": generated}
            arrays = [stored_array(level[key], np.float32, size) for key, size in sizes.items()]
            levels.append(Level(prefix, Table.restore(level["table"], rows, columns), *arrays))
        numbers = np.array([state[name] for name in ("base", "null_base", "spelling", "power")], np.float64)
        base, null_base, spelling, power = stored_array(numbers, np.float64, 4).tolist()
        unigram = state.get("unigram")
        if unigram is not None:
            unigram = stored_array(unigram, np.float32, len(vocabularies[not reverse]) + 1)
        relatives = Relatives.restore(state["relatives"], vocabularies) if "relatives" in state else None
        return cls(tuple(levels), base, null_base, spelling, power, unigram, relatives)


def _spelling_factors(side: KnownSide) -> Array:
    """Each word's factor in the spelling term."""
    rarity = 1 / np.sqrt(side.vocabulary.unigram.take(side.keys()).astype(np.float32))
    return rarity * np.where(side.spellings.codes, np.float32(_CODE_FACTOR), np.float32(1))


def _should_search(view: View) -> bool:
    """Whether binary search beats reading whole rows. Never in training, where a table is used once."""
    source, word_pairs = view.bitext.source, view.bitext.word_pairs
    return len(word_pairs.targets) < _FEW_WORD_PAIRS and source.text.words is not source.vocabulary.words


def _raise_in_place(weights: Array, power: float) -> Array:
    if power != 1:  # NumPy vectorises log and exp, but not power
        np.log(weights, out=weights)
        weights *= power
        np.exp(weights, out=weights)
    return weights


@kernel
def _set_base(
    word_pairs: WordPairs,
    first: int,
    stop: int,
    base: _Factors,
    spelling: _Factors,
    closeness: Array,
    links: Array,
) -> None:
    for word in range(first, stop):
        start, end = word_pairs.starts[word], word_pairs.starts[word + 1]
        targets, row, close = word_pairs.targets[start:end], links[start:end], closeness[start:end]
        word_base, word_spelling = base.source[word], spelling.source[word]
        for pair in range(len(row)):
            alike = np.float32(close[pair]) * np.float32(close[pair]) * word_spelling
            row[pair] = word_base * base.target[targets[pair]] + alike * spelling.target[targets[pair]]


@kernel
def _add_scaled(
    word_pairs: WordPairs, first: int, stop: int, factors: _Factors, values: Array, links: Array
) -> None:
    for word in range(first, stop):
        for pair in range(word_pairs.starts[word], word_pairs.starts[word + 1]):
            links[pair] += values[pair] * factors.source[word] * factors.target[word_pairs.targets[pair]]


@kernel
def _add_level(
    word_pairs: WordPairs, first: int, stop: int, term: _LevelTerm, scratch: Array, links: Array
) -> None:
    table = term.table
    for word in range(first, stop):
        key, factor = term.source_keys[word], term.factors.source[word]
        entries = table.targets[table.starts[key] : table.starts[key + 1]]
        values = table.values[table.starts[key] : table.starts[key + 1]]
        # Thousands of contexts in a row can share a key, and its entries are then spread out once.
        if word == first or term.source_keys[word - 1] != key:
            for entry in range(len(entries)):
                scratch[entries[entry]] = values[entry]
        start, end = word_pairs.starts[word], word_pairs.starts[word + 1]
        targets, row = word_pairs.targets[start:end], links[start:end]
        for pair in range(len(row)):
            target = targets[pair]
            row[pair] += scratch[term.target_keys[target]] * factor * term.factors.target[target]
        if word + 1 == stop or term.source_keys[word + 1] != key:
            for target in entries:
                scratch[target] = 0


@kernel
def _search_level(word_pairs: WordPairs, term: _LevelTerm, scratch: Array, links: Array) -> None:
    """A word's binary searches go in step, so that their cache misses overlap."""
    table, wanted, places = term.table, scratch[0], scratch[1]
    for word in range(len(word_pairs.starts) - 1):
        key, factor = term.source_keys[word], term.factors.source[word]
        start, end = word_pairs.starts[word], word_pairs.starts[word + 1]
        entries = table.targets[table.starts[key] : table.starts[key + 1]]
        values = table.values[table.starts[key] :]
        targets, row, left = word_pairs.targets[start:end], links[start:end], len(entries)
        for pair in range(len(row)):
            wanted[pair], places[pair] = term.target_keys[targets[pair]], 0
        while left > 1:
            half = np.uint32(left >> 1)
            for pair in range(len(row)):
                places[pair] += half * (entries[places[pair] + half] <= wanted[pair])
            left -= left >> 1
        for pair in range(len(row) * left):
            if entries[places[pair]] == wanted[pair]:
                row[pair] += values[places[pair]] * factor * term.factors.target[targets[pair]]
