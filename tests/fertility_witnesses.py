"""IBM-3, 4 and 5 from their formulas in plain Python. Positions count from 1, as in the paper."""

import math

from fstalign.data.bitext import Batch, View
from fstalign.lexicon.cells import gather_weights

REACH = 31


def entry(model, row, offset):
    return model.distortion[row, min(max(offset, -REACH), REACH) + REACH]


def placements(model, given, generated, choices):
    """(whether it is a word's first link, its probability) for each link. The words are numbers."""
    length, variant = len(choices), getattr(model.options, "distortion", "nondeficient")
    (given_classes, classes), longest = model.rows
    count, vacant, center, previous_class = classes.max() + 1, list(range(1, length + 1)), 0, -1
    for i, word in enumerate(given, 1):
        own = [j for j, choice in enumerate(choices, 1) if choice == i]
        for k, j in enumerate(own):
            last, word_class = own[k - 1] if k else 0, classes[generated[j - 1]]
            admitted = [each for each in vacant if each > last][: -(len(own) - k - 1) or None]
            if model.name == "ibm5":
                row = word_class + count * (2 * (min(len(admitted), longest) - 1) + (k == 0))
                anchor = 0 if k else sum(each <= center for each in vacant)
                weights = {each: entry(model, row, rank - anchor) for rank, each in enumerate(admitted, 1)}
            elif model.name == "ibm3":
                row = min(i, longest) - 1 + (min(length, longest) - 1) * longest * (variant == "original")
                admitted = admitted if variant == "nondeficient" else range(1, length + 1)
                weights = {each: entry(model, row, each - i) for each in admitted}
            else:
                row, anchor = (word_class, last) if k else (word_class + count * (previous_class + 2), center)
                admitted = {
                    "original": range(last + 1 if k else anchor - REACH, anchor + REACH + 1),
                    "reduced": range(last + 1, length + 1),
                    "nondeficient": admitted,
                }[variant]
                weights = {each: entry(model, row, each - anchor) for each in admitted}
                if variant == "original" and abs(j - anchor) >= REACH:
                    yield k == 0, entry(model, row, j - anchor) / length / sum(weights.values())
                    vacant.remove(j)
                    continue
            yield k == 0, weights[j] / sum(weights.values())
            vacant.remove(j)
        if own:
            center, previous_class = math.floor(sum(own) / len(own) + 0.5), int(given_classes[word])


def distortion(model, given, generated, choices):
    orders = math.prod(math.factorial(choices.count(i + 1)) for i in range(len(given)))
    any_order = model.name == "ibm3" and model.options.distortion != "nondeficient"
    return math.prod(p for _, p in placements(model, given, generated, choices)) * (
        orders if any_order else 1
    )


def empty_word(model, choices):
    unlinked, length, p0 = choices.count(0), len(choices), model.null_probability
    if 2 * unlinked > length:
        return 0.0
    is_deficient = model.options.empty_word == "deficient" or (
        model.options.empty_word == "usual"
        and getattr(model.options, "distortion", "") in ("original", "reduced")
    )
    chance = math.comb(length - unlinked, unlinked) * p0**unlinked * (1 - p0) ** (length - 2 * unlinked)
    return chance * (math.factorial(unlinked) / length**unlinked if is_deficient else 1)


def fertilities(table, words, choices):
    counts = [choices.count(i + 1) for i in range(len(words))]
    return math.prod(
        table[word, n] if n < table.shape[1] else 0 for word, n in zip(words, counts, strict=True)
    )


def words_of(batch):
    view = batch.view
    return view.given.keys()[batch.given_tokens].tolist(), view.generated.keys()[
        batch.generated_tokens
    ].tolist()


def ibm_weigher(model, batch):
    """Of any alignment, in the neighbourhood or not."""
    lexical, (given, generated) = (
        gather_weights(model.lexicon.weights(batch.view), batch).matrix(0),
        words_of(batch),
    )

    def weigh(choices):
        weight = empty_word(model, choices) * fertilities(model.fertility, given, choices)
        links = math.prod(float(lexical[j, choice]) for j, choice in enumerate(choices))
        return weight and weight * links * distortion(model, given, generated, choices)

    return weigh


def is_neighbor(center, choices):
    changed = [(old, new) for old, new in zip(center, choices, strict=True) if old != new]
    return len(changed) < 2 or changed[1:] == [changed[0][::-1]]


def near_the_center(weigher):
    def restricted(model, batch):
        weigh, center = (
            weigher(model, batch),
            model.exhaustive().filler(batch.view)(batch).paths.center(0).tolist(),
        )
        return lambda choices: weigh(choices) if is_neighbor(center, choices) else 0.0

    return restricted


def submodels(model, batch):
    """Table 1 of Fraser and Marcu (2005), as a function of an alignment."""
    view, (given, generated) = batch.view, words_of(batch)
    opposite = View(view.bitext, "forward" if view.is_reverse else "reverse")
    own, intersection, model_1 = (
        gather_weights(lexicon.weights(view), batch).matrix(0)
        for lexicon in (model.lexicon, *model.tables[:2])
    )
    other_way = gather_weights(model.tables.other_way.weights(opposite), Batch(opposite, batch.pairs)).matrix(
        0
    )

    def logs(chances):
        return sum(math.log(max(float(chance), 1e-7)) for chance in chances)

    def features(choices):
        links = [(j, choice) for j, choice in enumerate(choices) if choice]
        jumps = list(placements(model, given, generated, choices))
        linked = len({choice for _, choice in links})
        return [
            logs(own[link] for link in links),
            math.log(fertilities(model.fertility, given, choices)),
            math.log(empty_word(model, choices)) + logs(own[j, 0] for j, i in enumerate(choices) if not i),
            sum(math.log(p) for is_first, p in jumps if is_first),
            sum(math.log(p) for is_first, p in jumps if not is_first),
            logs(intersection[link] for link in links),
            logs(model_1[link] for link in links),
            logs(other_way[i - 1, j + 1] for j, i in links),
            math.log(fertilities(model.fertility, [-1] * len(given), choices)),
            linked - len(given),
            -linked,
        ]

    return features


def emd_weigher(model, batch):
    features = submodels(model, batch)
    return lambda choices: empty_word(model, choices) and math.exp(model.weights @ features(choices))


WEIGHERS = {
    **dict.fromkeys(["ibm3", "ibm4", "ibm5"], near_the_center(ibm_weigher)),
    "emd": near_the_center(emd_weigher),
}
