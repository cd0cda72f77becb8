"""The split-point model in plain Python: its formula on a model's stored tables, and its training loop."""

import math
from collections import defaultdict


def split_weigher(model, batch):
    lexicon, (level,) = model.lexicon, model.lexicon.levels
    suffixes = dict(zip(model.suffixes.endings, model.suffixes.probabilities.tolist(), strict=False))

    def stem_given(word, stem):
        number = model.stems.words.index(stem) if stem in model.stems.words else len(model.stems)
        if word is None:
            return lexicon.null_base + float(level.null[number])
        entries = slice(*level.table.starts[word : word + 2])
        count = float(level.table.values[entries][level.table.targets[entries] == number].sum())
        return lexicon.base + count * float(level.inverse_total[word])

    def weight(word, token):
        cuts = range(1, len(token) + 1)
        return sum(stem_given(word, token[:k]) * suffixes.get(token[-1] + token[k:], 1e-9) for k in cuts)

    words = [None, *batch.view.given.keys()[batch.given_tokens].tolist()]
    tokens = batch.view.generated.text.sentence(batch.pairs[0])
    rows = [[weight(word, token) / len(words) for word in words] for token in tokens]
    return lambda choices: math.prod(row[choice] for row, choice in zip(rows, choices, strict=True))


def textbook_splits(pairs, passes):
    """After EM: the weight of (given word or None, word, cut), and each word's expected count by cut."""
    stems, suffixes = defaultdict(lambda: 1.0), defaultdict(lambda: 1.0)

    def weight(given, word, cut):
        return stems[given, word[:cut]] * suffixes[word[-1], word[cut:]]

    def normalised(counts):
        totals = defaultdict(float)
        for (condition, _), count in counts.items():
            totals[condition] += count
        return {key: count / totals[key[0]] for key, count in counts.items()}

    for done in range(passes + 1):
        stem_counts, suffix_counts = defaultdict(float), defaultdict(float)
        cuts = defaultdict(lambda: defaultdict(float))
        for source, target in pairs:
            for word in target:
                events = [(given, cut) for given in (None, *source) for cut in range(1, len(word) + 1)]
                total = sum(weight(given, word, cut) for given, cut in events)
                for given, cut in events:
                    share = weight(given, word, cut) / total
                    stem_counts[given, word[:cut]] += share
                    suffix_counts[word[-1], word[cut:]] += share
                    cuts[word][cut] += share
        if done < passes:
            stems, suffixes = normalised(stem_counts), normalised(suffix_counts)
    return weight, cuts
