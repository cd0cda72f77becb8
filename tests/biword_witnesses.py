"""The bi-word models' formulas in plain Python."""

import math

from tests.context_witnesses import probability
from tests.parametric_witness import parametric_prior


def bi1_prior(model, words, doubles, links):
    return math.prod(1 / len(doubles) if len(own) == 2 else 1 / (len(words) + 1) for own in links)


def bihmm_prior(model, words, doubles, links):
    def intra(head, second):
        near, gaps = model.options.near_jumps, [k - i for i, k in doubles if i == head]
        wide = sum(gap > near for gap in gaps)
        shares = {gap: model.gaps[-1] / wide if gap > near else model.gaps[gap - 1] for gap in gaps}
        return shares[second - head] / sum(shares.values())

    heads = [own[0] + 1 if own else 0 for own in links]
    return parametric_prior(model, words, heads) * math.prod(intra(*own) for own in links if len(own) == 2)


def with_biwords(prior):
    def weigher(model, batch):
        given, generated = batch.view.given, batch.view.generated
        words, boundary = given.keys()[batch.given_tokens].tolist(), len(given.vocabulary) + 1
        last = len(words) - 1
        doubles = [(i, k) for i in range(last) for k in range(i + 1, last) if k - i <= model.options.max_gap]
        options = [(), *((i,) for i in range(len(words))), *doubles]
        contexts = [None, *((word, boundary) for word in words), *((words[i], words[k]) for i, k in doubles)]
        double = model.options.double_probability if doubles else 0
        weights = [
            [
                probability(model, context, word) * (double if len(own) == 2 else 1 - double)
                for own, context in zip(options, contexts, strict=True)
            ]
            for word in generated.keys()[batch.generated_tokens]
        ]
        return lambda choices: (
            prior(model, words, doubles, [options[each] for each in choices])
            * math.prod(row[choice] for row, choice in zip(weights, choices, strict=True))
        )

    return weigher


WEIGHERS = {"bi1": with_biwords(bi1_prior), "bihmm": with_biwords(bihmm_prior)}
