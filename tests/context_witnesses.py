"""The context models' formulas in plain Python, read from a model's stored tables without its kernels."""

import functools
import math


@functools.cache
def numbered_contexts(vocabulary):
    """Each known context of any length, as a tuple of word numbers, and its number among its length."""
    numbers, shorter = {}, [()]
    for codes in vocabulary.codes:
        shorter = [(*shorter[code >> 32], code % 2**32) for code in codes.tolist()]
        numbers |= {context: number for number, context in enumerate(shorter)}
    return numbers


def probability(model, context, word):
    """p(word | context), where the context None is NULL."""
    lexicon = model.lexicon
    lowest = 1.0 if lexicon.unigram is None else float(lexicon.unigram[word])
    if context is None:
        return lexicon.null_base * lowest + sum(float(level.null[word]) for level in lexicon.levels)
    value = lexicon.base * lowest
    for level in reversed(lexicon.levels):
        row = numbered_contexts(model.contexts).get(context[: level.prefix or None])
        if row is not None:
            entries = slice(*level.table.starts[row : row + 2])
            count = float(level.table.values[entries][level.table.targets[entries] == word].sum())
            value = count * float(level.inverse_total[row]) + float(level.backoff_weight[row]) * value
    return value


def ngrams(options, words, i, boundary):
    return [tuple(words[i - back] if back <= i else boundary for back in range(options.order))]


def skipgrams(options, words, i, boundary):
    return [(words[i], other) for other in [*words, boundary][i + 1 : i + 1 + options.window]]


def with_contexts(contexts_of):
    def weigher(model, batch):
        from tests.witnesses import diagonal_prior  # which imports this file

        given, generated = batch.view.given, batch.view.generated
        words, boundary = given.keys()[batch.given_tokens].tolist(), len(given.vocabulary) + 1
        runs = [[None], *(contexts_of(model.options, words, i, boundary) for i in range(len(words)))]
        lexical = [
            [sum(probability(model, context, word) for context in run) / len(run) for run in runs]
            for word in generated.keys()[batch.generated_tokens]
        ]
        return lambda choices: (
            diagonal_prior(model, words, choices)
            * math.prod(row[choice] for row, choice in zip(lexical, choices, strict=True))
        )

    return weigher


WEIGHERS = {"ngram": with_contexts(ngrams), "skipgram": with_contexts(skipgrams)}
