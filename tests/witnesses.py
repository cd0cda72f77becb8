"""Brute force over the alignments of tiny pairs, from each model's formula in plain Python."""

import itertools
import math
from collections import Counter

import numpy as np

from fstalign.lexicon.cells import gather_weights
from fstalign.workbench.lattices import single_trellis


def ibm1_prior(model, words, choices):
    return (len(words) + 1) ** -len(choices)


def diagonal_prior(model, words, choices):
    null, weight = model.options.null_probability, 1.0
    for j, choice in enumerate(choices):
        distances = [abs((i + 0.5) / len(words) - (j + 0.5) / len(choices)) for i in range(len(words))]
        pulls = [math.exp(-model.tension * distance) for distance in distances]
        weight *= (1 - null) * pulls[choice - 1] / sum(pulls) if choice else null
    return weight


def hmm_prior(model, words, choices):
    null, reach = model.options.null_probability, model.options.max_jump

    def jump(state, position, last):
        table = model.jumps[model.word_table[words[state - 1]] if state else 0]
        buckets = [min(max(other - state, -reach), reach) + reach for other in range(1, last + 1)]
        sizes = Counter(buckets)
        return table[buckets[position - 1]] / sizes[buckets[position - 1]] / sum(table[b] for b in sizes)

    weight, state = 1.0, 0
    for choice in choices:
        weight *= (1 - null) * jump(state, choice, len(words)) if choice else null
        state = choice or state
    return weight * jump(state, len(words) + 1, len(words) + 1)


def with_lexicon(prior):
    def weigher(model, batch):
        lexical = gather_weights(model.lexicon.weights(batch.view), batch).matrix(0).astype(float)
        words = batch.view.given.keys()[batch.given_tokens]
        return lambda choices: prior(model, words, choices) * lexical[range(len(choices)), choices].prod()

    return weigher


WEIGHERS = {
    "ibm1": with_lexicon(ibm1_prior),
    "diagonal": with_lexicon(diagonal_prior),
    "hmm": with_lexicon(hmm_prior),
}


class Enumeration:
    """The weight of every sequence of choices (0 is NULL) that `keep` accepts."""

    def __init__(self, aligner, source, target, direction="forward", keep=lambda choices: True):
        self.trellis, self.pair = single_trellis(aligner._trained, source, target, direction)
        self.model = aligner._trained.models[direction]
        weigh = WEIGHERS[self.model.name](self.model, self.trellis.batch)
        self.shape = len(self.pair.generated), len(self.pair.given) + 1
        every = itertools.product(range(self.shape[1]), repeat=self.shape[0])
        self.weights = {choices: weigh(choices) for choices in every if keep(choices)}
        self.total = sum(self.weights.values())

    def mean(self, value):
        return sum(weight * value(choices) for choices, weight in self.weights.items()) / self.total

    def posteriors(self):
        return self.mean(lambda choices: np.eye(self.shape[1])[list(choices)])

    def entropy(self):
        return self.mean(lambda choices: -math.log(self.weights[choices] / self.total))

    def choices_of(self, links):
        chosen = {generated: given + 1 for given, generated in (self.pair.orient(*link) for link in links)}
        return tuple(chosen.get(position, 0) for position in range(self.shape[0]))


def links_of(choices, direction):
    links = [(choice - 1, position) for position, choice in enumerate(choices) if choice]
    return [link[::-1] for link in links] if direction == "reverse" else links
