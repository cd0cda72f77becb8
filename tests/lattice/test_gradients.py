"""The PyTorch layer against enumeration, OpenFst and finite differences."""

import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy.special import logsumexp

import fstalign
from fstalign import FstalignError, KnownLinks
from tests.witnesses import Enumeration, with_weight

torch = pytest.importorskip("torch")

PAIRS = [("the blue house", "la maison bleue ."), ("zyx .", "la zyx chat"), ("the small cat", "chat")]
RECIPES = "default", "ibm1", "diagonal", "hmm", "hmm-l1", "bi1", "bihmm", "ngram", "skipgram", "split"

each_direction = pytest.mark.parametrize("direction", ["forward", "reverse"])


@pytest.fixture(scope="module", params=[*RECIPES, "loglinear"])
def aligner(request, trained):
    if request.param == "loglinear":  # This weight makes the model split its columns.
        return with_weight(trained("loglinear"), "itself_and_other", 9.0)
    return trained(request.param)


def random_logits(pairs, seed=0, scale=1.0):
    random = np.random.default_rng(seed)
    shapes = [[len(side.split() if isinstance(side, str) else side) for side in pair] for pair in pairs]
    return [torch.tensor(scale * random.normal(size=shape), requires_grad=True) for shape in shapes]


def totals_and_gradients(aligner, pairs, logits, **options):
    totals = aligner.log_totals(pairs, logits, **options)
    return totals.tolist(), [each.numpy() for each in torch.autograd.grad(totals.sum(), logits)]


def enumerated(every, logits):
    """The log total and the link posteriors, from a list of all paths."""
    paths = {choices: every.links_of(choices) for choices in every.weights}
    scores = np.array([math.log(every.weights[c]) + sum(logits[link] for link in paths[c]) for c in paths])
    total, posteriors = logsumexp(scores), np.zeros(logits.shape)
    for links, score in zip(paths.values(), scores, strict=True):
        for link in links:
            posteriors[link] += math.exp(score - total)
    return total, posteriors


@each_direction
def test_totals_and_gradients_match_enumeration(aligner, direction):
    listed = [Enumeration(aligner, *pair, direction) for pair in PAIRS]

    @settings(max_examples=8)
    @given(seed=st.integers(0, 999), scale=st.sampled_from([1, 30, 1000]), forbids=st.booleans())
    def check(seed, scale, forbids):
        logits = random_logits(PAIRS, seed, scale)
        if forbids:
            logits = [each.masked_fill(each > scale / 2, -math.inf) for each in logits]
        found = totals_and_gradients(aligner, PAIRS, logits, direction=direction)
        for every, matrix, total, gradient in zip(listed, logits, *found, strict=True):
            expected_total, posteriors = enumerated(every, matrix.detach().numpy())
            assert total == approx(expected_total, abs=1e-4)
            assert gradient == approx(posteriors, abs=1e-5)

    check()


def test_the_pairs_have_doubles_and_split_columns(trained):
    assert Enumeration(trained("bihmm"), *PAIRS[0]).pair.doubles
    repeating = with_weight(trained("loglinear"), "itself_and_other", 9.0)
    assert Enumeration(repeating, *PAIRS[1]).trellis.labels is not None


@each_direction
def test_a_real_pair_matches_openfst(aligner, sample, direction):
    pytest.importorskip("pynini")
    pair, logits = sample[1], random_logits([sample[1]])
    (total,), (gradient,) = totals_and_gradients(aligner, [pair], logits, direction=direction)
    lattice = aligner.lattice(*pair, direction=direction, evidence=logits[0].detach().exp().numpy())
    posteriors = lattice.posteriors()[:, 1:]
    assert total == approx(lattice.log_total(), abs=1e-4)
    assert gradient == approx(posteriors.T if direction == "forward" else posteriors, abs=1e-5)


@each_direction
def test_known_links_keep_the_paths_that_obey(aligner, direction):
    known, logits = [KnownLinks([(2, 1)], [(0, 0)])], random_logits(PAIRS)
    totals, gradients = totals_and_gradients(aligner, PAIRS, logits, direction=direction, known=known)
    every = Enumeration(aligner, *PAIRS[0], direction, lambda links: (2, 1) in links and (0, 0) not in links)
    total, posteriors = enumerated(every, logits[0].detach().numpy())
    assert totals[0] == approx(total, abs=1e-4)
    assert gradients[0] == approx(posteriors, abs=1e-5)
    assert totals[1:] == aligner.log_totals(PAIRS, logits, direction=direction)[1:].tolist()


@each_direction
@pytest.mark.parametrize("recipe", ["default", "ibm1", "bihmm", "loglinear"])
def test_gradcheck(trained, recipe, direction):
    def layer(*logits):
        return trained(recipe).log_totals(PAIRS[1:], logits, direction=direction)

    assert torch.autograd.gradcheck(layer, random_logits(PAIRS[1:]))


def test_a_huge_logit_leaves_the_other_words_exact(trained):
    logits = random_logits(PAIRS[:1])
    _, (forced,) = totals_and_gradients(trained(), PAIRS[:1], logits, known=[KnownLinks([(1, 1)])])
    logits[0].detach()[1, 1] = 1e30
    (total,), (gradient,) = totals_and_gradients(trained(), PAIRS[:1], logits)
    assert total == approx(1e30)
    assert gradient == approx(forced, abs=1e-12)


def test_a_pair_without_a_path_has_no_weight_and_no_gradient(trained):
    pairs = [PAIRS[0]] * 3
    logits = random_logits(pairs)
    logits[1].detach()[0, 0] = -math.inf
    known = [KnownLinks([(0, 0)], [(0, 0)]), KnownLinks([(0, 0)]), KnownLinks([(0, 0)])]
    totals, gradients = totals_and_gradients(trained(), pairs, logits, known=known)
    assert totals[:2] == [-math.inf] * 2 and not np.any(gradients[:2])
    assert math.isfinite(totals[2]) and gradients[2][0, 0] == approx(1)


def test_known_links_add_no_path_to_the_lattice(trained):
    """Otherwise a conditional likelihood could pass 1, and training would raise that logit for ever."""
    aligner, pair = trained("loglinear"), ("cat", "maison")
    assert Enumeration(aligner, *pair).weights.keys() == {(0,)}
    total = aligner.log_totals([pair], torch.full((1, 1, 1), 100.0), known=[KnownLinks([(0, 0)])])
    assert total.item() == -math.inf


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32, torch.float16, torch.bfloat16], ids=str)
def test_padding_is_never_read_and_gets_no_gradient(trained, dtype):
    logits = [each.to(dtype).double() for each in random_logits(PAIRS)]
    totals, gradients = totals_and_gradients(trained(), PAIRS, logits)
    padded, expected = torch.full((3, 5, 4), math.nan, dtype=dtype), np.zeros((3, 5, 4))
    for number, (rows, columns) in enumerate(each.shape for each in logits):
        padded[number, :rows, :columns] = logits[number].detach()
        expected[number, :rows, :columns] = (number - 1.5) * gradients[number]
    found = trained().log_totals(PAIRS, padded.requires_grad_())
    found.backward(torch.arange(3) - 1.5)
    assert found.dtype == (torch.float64 if dtype == torch.float64 else torch.float32)
    assert found.tolist() == approx(totals)
    assert padded.grad.double().numpy() == approx(expected, abs=2 * torch.finfo(dtype).eps)


def test_threads_shards_and_batches_change_nothing(model_path, sample, sample_gold, monkeypatch):
    pairs, known = list(sample)[:30], [KnownLinks(gold.sure) for gold in sample_gold[:25]]
    logits = random_logits(pairs)
    whole = totals_and_gradients(fstalign.load(model_path, threads=1), pairs, logits, known=known)
    monkeypatch.setattr("fstalign.data.memory._MOST_ALIGNED_CELLS", 800)
    monkeypatch.setattr("fstalign.data.bitext._CELLS_A_BATCH", 300)
    cut = totals_and_gradients(fstalign.load(model_path, threads=3), pairs, logits, known=known)
    assert cut[0] == whole[0]
    assert all(map(np.array_equal, cut[1], whole[1]))


@pytest.mark.parametrize(
    ("pairs", "logits", "message"),
    [
        (PAIRS[:1], [torch.zeros(4, 3)], r"logits\[0\] has shape \(4, 3\), but its pair needs \(3, 4\)"),
        (PAIRS[:1], [torch.zeros(4, 4)], r"has shape \(4, 4\)"),
        (PAIRS[1::-1], torch.zeros(2, 3, 3), r"logits\[1\] has shape \(3, 3\)"),
        (PAIRS, torch.zeros(2, 4, 4), "logits for 2 pairs, and the batch has 3"),
        ([], [], "at least one pair"),
        (PAIRS[:1], torch.zeros(3, 4), "a list of matrices"),
        (PAIRS[:1], [np.zeros((3, 4))], "must be real tensors"),
        (PAIRS[:1], torch.zeros(1, 3, 4, dtype=torch.complex64), "must be real tensors"),
        (PAIRS[:1], torch.full((1, 3, 4), math.nan), r"logits\[0\] holds NaN"),
        (PAIRS[:1], torch.full((1, 3, 4), math.inf), r"holds NaN or \+inf"),
        ([PAIRS[0], ("cat", "")], torch.zeros(2, 3, 4), r"pairs\[1\] has an empty side"),
    ],
)
def test_bad_input_is_refused(trained, pairs, logits, message):
    with pytest.raises(FstalignError, match=message):
        trained().log_totals(pairs, logits)


def test_a_model_that_is_not_finite_state_is_refused(trained):
    with pytest.raises(FstalignError, match="ibm3 is not finite-state"):
        trained("ibm3").log_totals(PAIRS, random_logits(PAIRS))


def test_a_second_derivative_is_refused(trained):
    logits = random_logits(PAIRS)
    with pytest.raises(FstalignError, match="no second derivative"):
        torch.autograd.grad(trained().log_totals(PAIRS, logits).sum(), logits, create_graph=True)


def test_without_torch_the_error_names_the_cure(trained, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(FstalignError, match="pip install torch"):
        trained().log_totals(PAIRS, [])


@pytest.mark.slow
def test_importing_leaves_torch_alone():
    script = "import sys, fstalign.aligner, fstalign.tasks.gradients; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
