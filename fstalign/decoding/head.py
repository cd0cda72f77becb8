"""A model's head, and what it reads of each candidate link.

Stored weights are found by their place, so a change to these features needs a new kind of head.
"""

from dataclasses import dataclass

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.evidence import TRAITS
from fstalign.data.vocabulary import Vocabulary
from fstalign.decoding import network, word_statistics as word_statistics
from fstalign.decoding.candidates import LINK_FEATURES, CandidateLinks, CandidateWords
from fstalign.decoding.completing import link_codes
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State, Weights

NAMED_WORDS = 48
"""So many of each side's commonest words have an input of their own, for a user's gold to teach."""

_LINK_FEATURES = (
    *("bias", "forward", "reverse", "agreement", "root_mean", "lexicon", "lexicon_share", "distance"),
    *("diagonal", "antidiagonal", "surroundings", "one_common"),
)
_FARTHER = (0, 2), (0, -2), (2, 0), (-2, 0)
_LEAST = 1e-4  # The head sees no difference between posteriors nearer than this to 0 or 1.
_EVIDENCE = 1e-8, 1e6


@dataclass(frozen=True, eq=False)
class Head:
    weights: Weights
    statistics: tuple[Array, Array]
    """For each side, a table of `word_statistics`."""
    names: tuple[Array, Array]
    """For each side, each word's own input, counted from 1, or 0 if it has none."""

    def inputs(self, links: CandidateLinks) -> network.HeadInputs:
        words, logits = (links.source, links.target), _logit(links.mean)
        sides = [int(not word.batch.view.is_reverse) for word in words]
        evidence = np.log(np.clip(links.evidence, *_EVIDENCE))
        columns = [
            *(LINK_FEATURES[name](links) for name in _LINK_FEATURES),
            *(links.near(*step) for step in _FARTHER),
            logits / 4,
            evidence / 6,
            np.tanh(evidence / 3),
            *(each for word, side in zip(words, sides, strict=True) for each in self._of_word(word, side)),
            *(self._named(word, side) for word, side in zip(words, sides, strict=True)),
        ]
        source, target = (network.SharedWords.of(word.number) for word in words)
        features = np.column_stack(columns).astype(np.float32)
        return network.HeadInputs(features, logits, links.numbers_near(network.AROUND), (source, target))

    def corrected(self, links: CandidateLinks) -> dict[str, Grids]:
        """The posteriors, with the head's probability for each candidate in both directions."""
        found = network.probabilities(network.run(self.weights, self.inputs(links)).logits)
        batch = links.source.batch
        if masks := batch.view.bitext.masks:  # The user has decided a forced link.
            forced = masks.forced.select(np.arange(batch.pairs.start, batch.pairs.stop))
            is_forced = np.isin(link_codes(links.table.rows()), link_codes(forced.rows()))
            found = np.where(is_forced, links.mean, found)
        return links.posteriors_with(found)

    def _of_word(self, word: CandidateWords, side: int) -> list[Array]:
        batch = word.batch
        text, evidence = batch.view.generated.text, batch.view.bitext.evidence
        rows, kinds = self.statistics[side][_keys(word)], word_statistics.kinds_of(batch.view)
        traits = np.zeros((len(rows), len(TRAITS)), np.float32)
        if evidence and evidence.traits:
            traits[:] = evidence.traits[side][text.starts[batch.pairs.start] + word.number]
        return [
            _logit(word.posterior) / 4,
            word.null_posterior,
            word.taken,
            word.common,
            np.log1p(word.weight) / 8,
            np.log1p(word.best_weight) / 8,
            1 / np.sqrt(1 + rows[:, 0]),
            np.minimum(2 * word_statistics.mean_statistics(rows), 4),
            kinds[batch.generated_tokens[word.number]],
            2 * traits,
        ]

    def _named(self, word: CandidateWords, side: int) -> Array:
        return self.names[side][_keys(word), None] == np.arange(1, NAMED_WORDS + 1)

    def state(self) -> State:
        return {"weights": self.weights, "habits": list(self.statistics), "names": list(self.names)}

    @classmethod
    def restore(cls, state: State, vocabularies: tuple[Vocabulary, Vocabulary]) -> "Head":
        weights = {
            name: stored_array(state["weights"][name], np.float32, *shape, least=-1e3, below=1e3)
            for name, shape in network.weight_shapes(FEATURES).items()
        }
        sizes = [len(vocabulary) + 1 for vocabulary in vocabularies]
        statistics = [
            stored_array(state["habits"][k], np.float32, sizes[k], word_statistics.COLUMNS) for k in (0, 1)
        ]
        names = [stored_array(state["names"][k], np.uint8, sizes[k]) for k in (0, 1)]
        return cls(weights, (statistics[0], statistics[1]), (names[0], names[1]))


FEATURES = (
    len(_LINK_FEATURES) + len(_FARTHER) + 3 + 2 * (9 + word_statistics.COLUMNS + len(TRAITS) + NAMED_WORDS)
)


def commonest_words(vocabulary: Vocabulary) -> Array:
    """A table for `Head.names`."""
    names = np.zeros(len(vocabulary) + 1, np.uint8)
    words = np.argsort(-vocabulary.frequencies, kind="stable")[:NAMED_WORDS]
    names[words] = np.arange(1, len(words) + 1)
    return names


def _keys(word: CandidateWords) -> Array:
    return word.batch.view.generated.keys()[word.batch.generated_tokens[word.number]]


def _logit(posteriors: Array) -> Array:
    return np.log((posteriors + _LEAST) / (np.maximum(1 - posteriors, 0) + _LEAST))
