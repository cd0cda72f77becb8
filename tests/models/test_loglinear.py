"""The log-linear model's gradient, candidates and neighbourhood, against plain Python."""

import functools
import itertools
import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pynini
import pytest
from pytest import approx
from scipy.special import digamma

import fstalign
from fstalign import FstalignError
from fstalign.data.bitext import Batch, View
from fstalign.fst.trellis import ENGINES, engine_named
from fstalign.models.loglinear.features.built_in import BUILT_IN, FAMILIES
from fstalign.models.loglinear.features.index import FeatureIndex, Gradient
from fstalign.models.loglinear.features.sites import Text
from fstalign.models.loglinear.transducer import ComposedGradient
from tests.internals import bitext_of
from tests.saved_models import parameters_of, with_models
from tests.witnesses import END, NULL, START, Enumeration, Features, closeness, jump_name

TINY = [
    (source.split(), target.split())
    for source, target in [
        ("the nation", "le nations"),
        ("paris cat paris", "chat paris le"),
        ("the cat", "le chat"),
        ("paris", "paris paris le"),
        ("nation the cat", "nations"),
        ("cat", "chat"),
    ]
]
DIRECTIONS = "forward", "reverse"
SETS = "vocabulary", "cooccurrence", "model1", "bayes"
USERS = """
def initials(given, generated):
    return given[0] + generated[0], len(given) / 4

def lag(given_position, generated_position):
    return (given_position - generated_position) / 2

def turn(previous, jump):
    return previous if jump < 0 else None

def company(given_before, given_after, given_sentence):
    return {f"after {given_before}": 1, f"before {given_after}": len(given_sentence) / 2}
"""
SLOW = "slow templates"
JOINING = """
def word_at(generated, generated_position):
    return f"{generated} {generated_position}"

def word_after(previous, generated, direction):
    return [f"{previous} {generated}", (direction, len(generated) / 4)] if previous != "cat" else None

def step_at(jump, generated_position, given_after, generated, width=1):
    return (given_after, generated_position + 1) if abs(jump) <= width and len(generated) > 3 else None
"""


class WithUsers(Features):
    def association(self, given, word):
        yield from super().association(given, word)
        if given != NULL:
            yield ("initials", given[0] + word[0]), len(given) / 4

    def position(self, words, length, i, j):
        yield from super().position(words, length, i, j)
        if i:
            yield ("lag", ""), (i - j) / 2
            yield ("company", f"after {[START, *words][i - 1]}"), 1
            yield ("company", f"before {[*words, END][i]}"), len(words) / 2

    def move(self, words, length, last, i):
        yield from super().move(words, length, last, i)
        if 0 < i < last:
            yield ("turn", words[last - 1]), 1

    def step(self, words, length, j, last, before, i, word):
        yield from super().step(words, length, j, last, before, i, word)
        if i and self.model.templates[-1].name == "step_at":
            yield ("word_at", f"{word} {j - 1}"), 1
            if (previous := [START, *words][last]) != "cat":
                yield ("word_after", f"{previous} {word}"), 1
                yield ("word_after", "forward" if "the" in self.given_classes else "reverse"), len(word) / 4
            if abs(i - last) <= 1 and len(word) > 3:
                yield ("step_at", [*words, END][i]), j


def oriented(pairs, direction):
    return [pair[::-1] if direction == "reverse" else pair for pair in pairs]


def lookup_of(trained, direction, index):
    bitext = bitext_of(fstalign.Corpus(TINY), trained.recipe.text, trained.vocabularies)
    view, model = View(bitext, direction), trained.models[direction]
    return view, model.whole_lookup(Text.of(model.words_of(view), Batch(view, range(len(TINY)))), index)


@pytest.fixture(scope="module")
def randomised(tmp_path_factory):
    """`randomised(candidates)` has a random weight for every feature. SLOW adds the joining templates."""
    folder = tmp_path_factory.mktemp("templates")
    (folder / "mine.py").write_text(USERS)
    (folder / "joining.py").write_text(JOINING)

    @functools.cache
    def build(candidates):
        settings = {"candidates": candidates, "candidate_factor": 0.3, "widen": False, "classes": 2}
        files = [str(folder / "mine.py")]
        if candidates == SLOW:
            settings["candidates"], files = "cooccurrence", [*files, str(folder / "joining.py")]
        aligner = fstalign.train(TINY, "loglinear", settings={**settings, "templates": [*FAMILIES, *files]})
        trained = parameters_of(aligner, files)

        def change(model):
            index = FeatureIndex(np.zeros(0, np.int64), can_grow=True)
            lookup_of(trained, DIRECTIONS[model is trained.models["reverse"]], index)
            weights = np.append(0, np.random.default_rng(0).normal(0, 0.5, index.size - 1))
            return replace(model, codes=np.sort(index.codes()), weights=weights.astype(np.float32))

        return with_models(aligner, change)

    return build


def expected_features(features, step_shares):
    means = Counter()
    for step, share in step_shares.items():
        for name, value in features.step(*step):
            means[name] += share * value
    return means


def by_enumeration(features, words, length, sentences):
    """The log total and the expected features, over these sentences and all their alignments."""
    weigh, weights, total = features.weigher(), Counter(), 0.0
    for sentence in sentences:
        for choices in itertools.product(range(len(words) + 1), repeat=length):
            steps = features.steps(words, sentence, choices)
            total += (weight := weigh(steps))
            for step in steps or ():
                weights[step] += weight
    return math.log(total), expected_features(features, {step: w / total for step, w in weights.items()})


def by_openfst(features, words, length, lattice, outputs):
    """The same from OpenFst's distances. Any one path into a state tells what the features need of it."""
    fst = lattice.fst.topsort()
    before, after = (list(map(float, pynini.shortestdistance(fst, 1e-12, reverse=r))) for r in (False, True))
    histories, shares = {0: (1, 0, (0, None))}, Counter()
    for state in fst.states():
        j, last, previous = histories[state]
        for arc in fst.arcs(state):
            i, word = arc.ilabel - 1, outputs[arc.olabel - 1]
            histories[arc.nextstate] = j + 1, i or last, (i, word)
            cost = before[state] + float(arc.weight) + after[arc.nextstate] - after[0]
            shares[tuple(words), length, j, last, previous, i, word] += math.exp(-cost)
    return lattice.log_total(), expected_features(features, shares)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("candidates", [*SETS, SLOW])
def test_the_gradient_agrees_between_enumeration_openfst_and_both_engines(randomised, candidates, direction):
    aligner = randomised(candidates)
    model = parameters_of(aligner).models[direction]
    features, wanted = WithUsers(model), []

    def difference(seen, possible):
        assert {name for name, mean in possible[1].items() if mean} <= features.weights.keys()
        return np.array([seen[0] - possible[0], *(seen[1][n] - possible[1][n] for n in features.names)])

    for words, sentence in oriented(TINY, direction):
        length, vocabulary = len(sentence), features.vocabulary
        enumerated = difference(
            by_enumeration(features, words, length, [sentence]),
            by_enumeration(features, words, length, itertools.product(vocabulary, repeat=length)),
        )
        whole = aligner.neighborhood(words, length, direction=direction)
        explicit = difference(
            by_openfst(features, words, length, whole.generating(sentence), sentence),
            by_openfst(features, words, length, whole, vocabulary),
        )
        assert explicit == approx(enumerated, abs=1e-4)
        wanted.append(enumerated)
    moving = {
        name[0] for name, slope in zip(features.names, sum(wanted)[1:], strict=True) if abs(slope) > 1e-3
    }
    if candidates not in ("model1", "bayes"):  # pruning leaves some templates nothing to decide
        assert moving == {each.name for each in model.templates} > BUILT_IN.keys() - {"evidence"}

    view, lookup = lookup_of(
        parameters_of(aligner), direction, model.index
    )  # one for all batches, as in training
    ways = [functools.partial(lookup.add_gradient, engine=engine) for engine in map(engine_named, ENGINES)]
    ways.append(functools.partial(ComposedGradient().add, lookup))
    for add, pairs in itertools.product(ways, [range(6), range(1, 4), range(3, 6), range(2, 3)]):
        gradient = Gradient.zeros(len(model.weights))
        span = lookup.span(pairs.start, pairs.stop)
        likelihood = add(span, model.weights, Batch(view, pairs), gradient=gradient)
        assert [likelihood, *gradient.values[1:]] == approx(sum(wanted[k] for k in pairs), abs=1e-4)
        touched = gradient.touched[: gradient.count_touched[0]].tolist()
        assert len(set(touched)) == len(touched)
        assert set(np.flatnonzero(gradient.values)) <= set(touched) - {0}


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("candidates", [*SETS, SLOW])
def test_the_gradient_agrees_with_finite_differences(randomised, candidates, direction):
    model = parameters_of(randomised(candidates)).models[direction]
    view, lookup = lookup_of(parameters_of(randomised(candidates)), direction, model.index)

    def at(weights):
        gradient, batch = Gradient.zeros(len(weights)), Batch(view, range(len(TINY)))
        span = lookup.span(0, len(TINY))
        return lookup.add_gradient(span, weights, batch, engine_named("compiled"), gradient), gradient.values

    nudges = 0.01 * np.eye(len(model.weights), dtype=np.float32)[1:]
    slopes = [(at(model.weights + nudge)[0] - at(model.weights - nudge)[0]) / 0.02 for nudge in nudges]
    assert at(model.weights)[1][1:] == approx(slopes, abs=2e-3)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("candidates", [*SETS, SLOW])
def test_a_neighbourhood_generating_a_sentence_is_the_lattice(randomised, candidates, direction):
    aligner = randomised(candidates)
    for words, sentence in [*oriented(TINY, direction), (["Paris", "unseen"], ["paris", "PARIS"])]:
        found = aligner.neighborhood(words, len(sentence), direction=direction).generating(sentence)
        lattice = aligner.lattice(*oriented([(words, sentence)], direction)[0], direction=direction)
        assert found.pair == lattice.pair
        assert found.log_total() == approx(lattice.log_total(), abs=1e-5)
        assert found.posteriors() == approx(lattice.posteriors(), abs=1e-5)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("candidates", ["bayes", SLOW])
def test_expected_features_match_enumeration(randomised, candidates, direction):
    aligner = randomised(candidates)
    features = WithUsers(parameters_of(aligner).models[direction])
    for words, sentence in oriented(TINY, direction)[:4]:
        length = len(sentence)
        whole = aligner.neighborhood(words, length, direction=direction)
        lattice = aligner.lattice(*oriented([(words, sentence)], direction)[0], direction=direction)
        everything = itertools.product(features.vocabulary, repeat=length)
        for each, sentences in (
            (lattice, [sentence]),
            (whole.generating(sentence), [sentence]),
            (whole, everything),
        ):
            wanted = by_enumeration(features, words, length, sentences)[1]
            found = aligner.expected_features(each)
            assert {(name, ", ".join(parts)): mean for (name, *parts), mean in found.items()} == approx(
                {name: mean for name, mean in wanted.items() if mean}, abs=1e-4
            )


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_slow_templates_align_and_explain_as_enumeration_does(randomised, monkeypatch, direction):
    # Features with no weight are not stored, and that changes which previous links share a column.
    aligner = with_models(
        randomised(SLOW), lambda model: model.with_weights(dict.fromkeys(model.codes[::2].tolist(), 0))
    )
    monkeypatch.setattr("tests.witnesses.features_of", WithUsers)
    for pair in [*TINY, (["cat", "unseen", "paris", "the"], ["paris", "nations", "inconnu", "le"])]:
        every = Enumeration(aligner, *pair, direction)
        for engine in map(engine_named, ENGINES):
            assert engine.sweep(every.trellis).posteriors.matrix(0) == approx(every.posteriors(), abs=1e-5)
        last = every.shape[0] - 1
        candidates = aligner.explain(*pair, last, direction=direction).candidates
        products = np.array([math.prod(each.factors.values()) for each in candidates])
        wanted = sorted(every.posteriors()[last], reverse=True)[: len(candidates)]
        assert products / products.sum() == approx(wanted, abs=1e-4)
    assert aligner.align_corpus(TINY) == [aligner.align(*pair) for pair in TINY]


def test_training_by_openfst_composes_and_says_once_where_it_cannot(monkeypatch, caplog):
    def weights(engine):
        return fstalign.train(TINY, "loglinear-paper", engine=engine, direction="forward").feature_weights()

    wanted, composed, compose = weights("compiled"), [], pynini.compose
    monkeypatch.setattr(pynini, "compose", lambda *machines: composed.append(1) or compose(*machines))
    assert weights("openfst") == approx(wanted, abs=1e-4)
    assert len(composed) == 3 * len(TINY) and not caplog.messages
    monkeypatch.setattr("fstalign.models.loglinear.transducer.MOST_ARCS", 50)
    assert weights("openfst") == approx(wanted, abs=1e-4)
    assert 3 * len(TINY) < len(composed) < 6 * len(TINY)
    assert ["over the limit of 50" in message for message in caplog.messages] == [True]


def test_only_the_papers_recipe_starts_from_zero():
    preset, paper = (
        fstalign.train(TINY, recipe, settings={"loglinear.passes": 0}).feature_weights()
        for recipe in ("loglinear", "loglinear-paper")
    )
    assert paper == {}
    assert preset["jump", "jump +1"] == 1.5
    assert {name: weight for name, weight in preset.items() if name[0] != "jump"} == {  # as in the manual
        ("model1_forward",): 6,
        ("model1_reverse",): 10,
        ("identity",): 2,
        ("prefix_identity",): 1,
        ("spelling",): 8,
        ("diagonal",): -2,
        ("source_class", NULL): 3,
    }


def test_every_reference_is_reachable_under_the_hardest_pruning(trained, sample):
    aligner = trained("loglinear", candidate_factor=1.0, widen=False)
    assert all(math.isfinite(aligner.score(*pair)) for pair in sample)
    unrelated = sample[1][1]
    assert math.isfinite(aligner.neighborhood("cat", len(unrelated)).generating(unrelated).log_total())


def test_long_jumps_fall_in_the_papers_buckets(trained):
    aligner, words = trained("loglinear"), ["zyx"] * 45
    features = Features(parameters_of(aligner).models["forward"])
    assert [jump_name(jump) for jump in (0, 1, -2, 7, 10)] == [
        "jump +0",
        "jump +1",
        "jump -2",
        "jump +6 to +7",
        "jump +10 to +12",
    ]
    total, _ = by_enumeration(features, words, 2, [["la", "zyx"]])
    assert aligner.lattice(words, "la zyx").log_total() == approx(total, abs=1e-4)


def model_1(pairs, alpha=None):
    """Five passes, by maximum likelihood or with a Dirichlet prior."""
    table = defaultdict(lambda: 1.0)
    for _ in range(5):
        counts, totals = Counter(), Counter()
        for words, sentence in pairs:
            for word in sentence:
                total = sum(table[given, word] for given in [NULL, *words])
                for given in [NULL, *words]:
                    counts[given, word] += table[given, word] / total
        for (given, _), count in counts.items():
            totals[given] += count + (alpha or 0)
        table = {
            pair: math.exp(digamma(count + alpha) - digamma(totals[pair[0]]))
            if alpha
            else count / totals[pair[0]]
            for pair, count in counts.items()
        }
    return table


@pytest.fixture(scope="module")
def pairs(sample):
    return [tuple([word.lower() for word in side] for side in pair) for pair in sample[:40]]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_dice_and_model_1_match_plain_python(pairs, direction):
    aligner = fstalign.train(pairs, "loglinear", settings={"candidates": "cooccurrence"}, direction=direction)
    features, pairs = Features(parameters_of(aligner).models[direction]), oriented(pairs, direction)
    forward, reverse = model_1(pairs), model_1(oriented(pairs, "reverse"))
    assert features.statistics.keys() == {pair for pair in forward if pair[0] != NULL}
    for (given, word), found in features.statistics.items():
        holds = [(given in words, word in sentence) for words, sentence in pairs]
        dice = 2 * sum(map(all, holds)) / sum(map(sum, holds))
        assert found == approx([forward[given, word], reverse[word, given], dice], rel=1e-3, abs=1e-6)
    assert features.null == approx({word: forward[NULL, word] for word in features.vocabulary}, abs=1e-5)


@pytest.mark.parametrize("widen", [False, True])
@pytest.mark.parametrize(("candidates", "alpha"), [("model1", None), ("bayes", 0.01)])
def test_likely_candidates_match_plain_python(pairs, candidates, alpha, widen):
    def likely(pairs):
        # The lexicon's floor: a word that the prior starves of all counts keeps every candidate.
        table, best = {pair: p + 1e-12 for pair, p in model_1(pairs, alpha).items()}, Counter()
        for (given, _), probability in table.items():
            best[given] = max(best[given], probability)
        return {pair for pair in table if pair[0] != NULL and table[pair] >= 0.03 * best[pair[0]]}

    settings = {"candidates": candidates, "candidate_factor": 0.03, "widen": widen}
    models = parameters_of(fstalign.train(pairs, "loglinear", settings=settings)).models
    for direction, model in models.items():
        own = oriented(pairs, direction)
        together = {pair for sides in own for pair in itertools.product(*sides)}
        wanted = likely(own)
        if widen:
            wanted |= {pair[::-1] for pair in likely(oriented(own, "reverse"))}
            wanted |= {pair for pair in together if closeness(*pair)}
        assert Features(model).statistics.keys() == wanted < together


def test_neighbourhood_queries_match_enumeration(randomised):
    aligner, words = randomised("cooccurrence"), ["paris", "the"]
    features = WithUsers(parameters_of(aligner).models["forward"])
    weigh, sentences = features.weigher(), list(itertools.product(features.vocabulary, repeat=3))
    paths = itertools.product(sentences, itertools.product(range(3), repeat=3))
    weights = {path: weight for path in paths if (weight := weigh(features.steps(words, *path)))}
    total, whole = sum(weights.values()), aligner.neighborhood(words, 3)
    shares = {path: weight / total for path, weight in weights.items()}
    assert whole.log_total() == approx(math.log(total), abs=1e-4)
    assert whole.entropy() == approx(-sum(p * math.log(p) for p in shares.values()), abs=1e-4)
    assert whole.posteriors() == approx(sum(p * np.eye(3)[list(c)] for (_, c), p in shares.items()), abs=1e-5)
    assert whole.expectation(lambda arc: arc.target_word == "le") == approx(
        sum(p * sentence.count("le") for (sentence, _), p in shares.items()), abs=1e-4
    )
    assert whole.probability(fstalign.constraint("forbid", 0, 0)) == approx(
        sum(p for (_, choices), p in shares.items() if choices[0] != 1), abs=1e-4
    )
    assert [path.probability for path in whole.nbest(5)] == approx(sorted(shares.values())[:-6:-1], abs=1e-5)
    for path in [whole.best(), *whole.sample(20)]:
        links = {j: i + 1 for i, j in path}
        assert path.probability == approx(
            shares[path.words, tuple(links.get(j, 0) for j in range(3))], rel=1e-3
        )


@pytest.mark.parametrize("beam", [0, 0.5, 1.5])
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_beam_keeps_the_candidates_near_their_words_best(randomised, beam, direction):
    aligner = randomised("vocabulary")
    features, words = WithUsers(parameters_of(aligner).models[direction]), oriented(TINY, direction)[1][0]
    kept = set()
    for given in [NULL, *words]:
        scores = {
            word: sum(
                features.weights.get(name, 0) * value for name, value in features.association(given, word)
            )
            for word in features.vocabulary
        }
        kept |= {(given, word) for word, score in scores.items() if score >= max(scores.values()) - beam}
    features.is_candidate = lambda *pair: pair in kept
    total, _ = by_enumeration(features, words, 2, itertools.product(features.vocabulary, repeat=2))
    assert aligner.neighborhood(words, 2, direction=direction, beam=beam).log_total() == approx(
        total, abs=1e-4
    )


def test_too_large_a_neighbourhood_is_refused_and_a_beam_cures_it(trained):
    aligner, words = trained("loglinear", candidates="vocabulary"), ["the", "cat"] * 15
    with pytest.raises(FstalignError, match=r"would have [\d,]+ arcs, over the limit.*beam"):
        aligner.neighborhood(words, 30)
    assert aligner.neighborhood(words, 30, beam=0).posteriors().sum(axis=1) == approx(np.ones(30))


def test_a_neighbourhood_is_drawn_with_its_words(trained, tmp_path):
    whole = trained("loglinear").neighborhood("the cat", 2)
    whole.draw(tmp_path / "whole.svg")
    assert all(word in (tmp_path / "whole.svg").read_text() for word in ["cat", *whole.best().words])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda aligner: aligner.neighborhood("the", 0), "whole number from 1"),
        (lambda aligner: aligner.neighborhood("the", "le chat"), "whole number from 1"),
        (lambda aligner: aligner.neighborhood("", 2), "Give from 1"),
        (lambda aligner: aligner.neighborhood("the", 2, beam=-1), "the beam is -1"),
        (lambda aligner: aligner.neighborhood("the", 2, direction="both"), "direction"),
        (lambda aligner: aligner.neighborhood("the", 2).generating("le"), "Give 2 words"),
        (lambda aligner: aligner.neighborhood("the", 1).generating("zyx"), "not in the model's vocabulary"),
        (lambda aligner: aligner.lattice("the", "le").generating("le"), "already generates"),
    ],
)
def test_wrong_requests_are_refused(randomised, ask, message):
    with pytest.raises(FstalignError, match=message):
        ask(randomised("bayes"))


def test_other_models_have_no_neighbourhood(trained):
    with pytest.raises(FstalignError, match=r"ibm1 model has no neighbourhood.*loglinear"):
        trained("ibm1").neighborhood("the", 1)
