"""Brute force over the alignments of tiny pairs, from each model's formula in plain Python."""

import functools
import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
from anyascii import anyascii

import fstalign
from fstalign.data.corpus import sides_of
from fstalign.encoder.scores import Encoding, link_factors
from fstalign.lexicon.cells import gather_weights
from fstalign.models.loglinear.features.index import feature_code
from fstalign.support.workers import Workers
from fstalign.training.indexing import single_trellis
from tests import biword_witnesses, context_witnesses, fertility_witnesses
from tests.parametric_witness import parametric_prior
from tests.saved_models import parameters_of, with_models
from tests.split_witness import split_weigher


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


NULL, START, END, UNKNOWN = "<null>", "<s>", "</s>", "<unk>"


def closeness(first, second):
    """From the longest common subsequence, in steps of 1/255."""
    first, second = anyascii(first).lower(), anyascii(second).lower()
    if min(len(first), len(second)) < 4:
        return float(first == second)
    row = [0] * (len(second) + 1)
    for letter in first:
        above, row = row, [0]
        for k, other in enumerate(second):
            row.append(above[k] + 1 if letter == other else max(above[k + 1], row[k]))
    return int(255 * max(row[-1] / max(len(first), len(second)) - 0.45, 0) / 0.55 + 0.5) / 255


@functools.cache
def jump_name(jump):
    """The range of jumps in the same direction whose logarithms, base 1.3, round alike."""
    alike = [
        other
        for other in range(-2 * abs(jump), 2 * abs(jump) + 1)
        if other * jump > 0 and round(math.log(abs(other), 1.3)) == round(math.log(abs(jump), 1.3))
    ] or [0]
    return f"jump {alike[0]:+d}" + (f" to {alike[-1]:+d}" if len(alike) > 1 else "")


class Features:
    """Section 4 of Dyer and others (2011). A feature is (template, the name that `info` shows for it).

    Of the model it reads only the weights, classes and corpus statistics. Positions count from 1.
    """

    def __init__(self, model):
        self.model = model
        given, generated = (vocabulary.words for vocabulary in model.vocabularies)
        self.vocabulary = generated
        self.given_classes, self.generated_classes = (
            {word: f"class {number}" for word, number in zip(words, classes, strict=True)}
            for words, classes in zip((given, generated), model.classes, strict=True)
        )
        self.given_classes |= {marker: marker for marker in (NULL, START, END)}
        found = model.candidates
        pairs = [(given[code >> 32], generated[code % 2**32]) for code in found.codes.tolist()]
        self.statistics = dict(zip(pairs, found.statistics.T.tolist(), strict=True))
        self.null = dict(zip(generated, found.null.tolist(), strict=True))
        self.names = [
            (model.names.template(number).name, model.names.key(number))
            for number in range(1, len(model.weights))
        ]
        self.weights = dict(zip(self.names, model.weights[1:].tolist(), strict=True))
        assert len(self.weights) == len(self.names)

    def known(self, word):
        return (word, self.given_classes[word]) if word in self.given_classes else (UNKNOWN, UNKNOWN)

    def is_candidate(self, given, word):
        is_unknown = given not in self.given_classes or word not in self.generated_classes
        is_open = given == NULL or is_unknown or self.model.options.candidates == "vocabulary"
        return is_open or (given, word) in self.statistics

    def association(self, given, word):
        (given_name, given_class), word_class = self.known(given), self.generated_classes.get(word, UNKNOWN)
        if given == NULL:
            forward, reverse, dice = self.null.get(word, 0), 1, 0
        elif UNKNOWN in (given_class, word_class):
            forward, reverse, dice = 1e-3, 1e-3, 0
        else:
            forward, reverse, dice = self.statistics.get((given, word), (0, 0, 0))
        forward, reverse = max(forward, 1e-7), max(reverse, 1e-7)
        yield ("word_pair", f"{given_name}, {UNKNOWN if word_class == UNKNOWN else word}"), 1
        yield ("class_pair", f"{given_class}, {word_class}"), 1
        yield ("dice", f"up to {next(k * k / 100 for k in range(11) if dice <= k * k / 100 + 1e-7):.2f}"), 1
        yield ("model1_forward", ""), math.log(forward) / 10
        yield ("model1_reverse", ""), math.log(reverse) / 10
        yield ("model1_mean", ""), math.sqrt(forward * reverse)
        if given != NULL:
            first, second = anyascii(given).lower(), anyascii(word).lower()
            yield ("identity", ""), given == word
            yield ("prefix_identity", ""), len(first) >= 4 and first[:4] == second[:4]
            yield ("spelling", ""), closeness(given, word) * min(len(first), len(second), 8) / 8

    def position(self, words, length, i, j):
        name, word_class = self.known(words[i - 1] if i else NULL)
        yield ("source_word", name), 1
        yield ("source_class", word_class), 1
        if i:
            yield ("diagonal", ""), abs(i / len(words) - j / length)
            yield ("diagonal_by_class", word_class), abs(i / len(words) - j / length)

    def move(self, words, length, last, i):
        previous, previous_class = self.known([START, *words][last])
        name, word_class = self.known([NULL, *words, END][i])
        jump = jump_name(i - last) if i else "no link"
        yield ("jump", jump), 1
        yield ("jump_by_length", f"{jump}, length {length}"), 1
        yield ("jump_by_class", f"{jump}, {word_class}"), 1
        yield ("jump_by_class_pair", f"{jump}, {previous_class}, {word_class}"), 1
        yield ("word_bigram", f"{previous}, {name}"), 1
        yield ("class_bigram", f"{previous_class}, {word_class}"), 1

    def step(self, words, length, j, last, before, i, word):
        """Word j links to i. `last` is the latest link, and `before` is word j - 1 as (link, word)."""
        yield from self.association(words[i - 1] if i else NULL, word)
        yield from self.position(words, length, i, j)
        yield from self.move(words, length, last, i)
        if i and before[0] == i and (before[1] == words[i - 1]) != (word == words[i - 1]):
            yield ("itself_and_other", ""), 1
        if j == length:
            yield from self.move(words, length, i or last, len(words) + 1)

    def steps(self, words, generated, choices):
        """The arguments of `step` for each word, or None if some word is no candidate of its link."""
        steps, last, before = [], 0, (0, None)
        for j, (i, word) in enumerate(zip(choices, generated, strict=True), 1):
            if not self.is_candidate(words[i - 1] if i else NULL, word):
                return None
            steps.append((tuple(words), len(generated), j, last, before, i, word))
            last, before = i or last, (i, word)
        return steps

    def weigher(self):
        @functools.cache
        def score(step):
            return sum(self.weights.get(name, 0) * value for name, value in self.step(*step))

        return lambda steps: math.exp(sum(map(score, steps))) if steps else 0.0


_FEATURES = {}  # by identity, as a model cannot be hashed; each entry keeps its model alive


def features_of(model):
    if id(model) not in _FEATURES:
        _FEATURES[id(model)] = Features(model)
    return _FEATURES[id(model)]


def loglinear_weigher(model, batch):
    features = features_of(model)
    words, generated = (
        side.text.sentence(batch.pairs[0]) for side in (batch.view.given, batch.view.generated)
    )
    weigh = features.weigher()
    return lambda choices: weigh(features.steps(words, generated, choices))


def with_weight(aligner, template, weight):
    """A log-linear aligner with this weight for a template of one feature."""

    def change(model):
        code = feature_code([each.name for each in model.templates].index(template), 0)
        table = dict(zip(model.codes.tolist(), model.weights[1:], strict=True)) | {code: weight}
        weights = np.array([0, *map(table.get, sorted(table))], np.float32)
        return replace(model, codes=np.array(sorted(table)), weights=weights)

    return with_models(aligner, change)


WEIGHERS = {
    "parametric": with_lexicon(parametric_prior),
    **biword_witnesses.WEIGHERS,
    **fertility_witnesses.WEIGHERS,
    **context_witnesses.WEIGHERS,
    "ibm1": with_lexicon(ibm1_prior),
    "diagonal": with_lexicon(diagonal_prior),
    "hmm": with_lexicon(hmm_prior),
    "loglinear": loglinear_weigher,
    "split": split_weigher,
}


def link_evidence(aligner, model, pair, own):
    """Source by target: the user's matrix times the encoder's, to any power that the model learned."""
    factors = np.ones((len(pair.source), len(pair.target))) if own is None else np.array(own, float)
    if (options := parameters_of(aligner).recipe.encoder).name:
        sides = sides_of(fstalign.Corpus([(pair.source, pair.target)]))
        (encoded,) = Encoding(parameters_of(aligner).encoder, sides, Workers())
        factors *= link_factors(encoded.cosines, options)
    if model.name == "loglinear" and "evidence" in [each.name for each in model.templates]:
        factors[factors > 0] **= features_of(model).weights.get(("evidence", ""), 0)
    return factors.tolist()


class Enumeration:
    """The weight of every possible sequence of `Pair.choices`, by number, whose links `keep` accepts."""

    def __init__(self, aligner, source, target, direction="forward", keep=lambda links: True, evidence=None):
        self.trellis, self.pair = single_trellis(parameters_of(aligner), source, target, direction, evidence)
        self.model = parameters_of(aligner).models[direction]
        weigh = WEIGHERS[self.model.name](self.model, self.trellis.batch)
        self.shape = len(self.pair.generated), len(self.pair.given) + 1
        factors = link_evidence(aligner, self.model, self.pair, evidence)
        every = itertools.product(range(len(self.pair.choices)), repeat=self.shape[0])
        self.weights = {
            choices: weight
            for choices in every
            if keep(links := self.links_of(choices))
            and (weight := weigh(choices) * math.prod(factors[i][j] for i, j in links))
        }
        self.total = sum(self.weights.values())

    def mean(self, value):
        return sum(weight * value(choices) for choices, weight in self.weights.items()) / self.total

    def posteriors(self):
        matrices = self._rows[np.array(list(self.weights), int)]
        return np.tensordot(list(self.weights.values()), matrices, 1) / self.total

    @functools.cached_property
    def _rows(self):
        rows = np.zeros((len(self.pair.choices), self.shape[1]))
        for row, words in zip(rows, self.pair.choices, strict=True):
            row[[word + 1 for word in words] or 0] = 1
        return rows

    def matrix_of(self, choices):
        return self._rows[list(choices)]

    def links_of(self, choices):
        links = [(word, j) for j, choice in enumerate(choices) for word in self.pair.choices[choice]]
        return [link[::-1] for link in links] if self.pair.is_reverse else links

    def entropy(self):
        return self.mean(lambda choices: -math.log(self.weights[choices] / self.total))

    def choices_of(self, links):
        oriented = sorted(self.pair.orient(*link) for link in links)
        return tuple(
            self.pair.choices.index(tuple(given for given, generated in oriented if generated == position))
            for position in range(self.shape[0])
        )
