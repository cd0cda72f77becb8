"""Growing and covering, against the posteriors that they are defined on."""

import numpy as np
import pytest

import fstalign


def joined(links, posteriors, least):
    """Links are (given, generated) here."""
    linked, added = {word for _, word in links}, set()
    for partner, word in links:
        for step in -1, 1:
            near = word + step
            while (
                0 <= near < posteriors.shape[1] and near not in linked and posteriors[partner, near] > least
            ):
                added.add((partner, near))
                near += step
    return added


def test_growing_follows_its_rule(trained, sample):
    aligner, added = trained(), 0
    plain = aligner.with_settings({"grow": 0}).align_corpus(sample)
    for pair, before, after in zip(sample, plain, aligner.align_corpus(sample), strict=True):
        forward, reverse = (aligner.posteriors(*pair, direction=name) for name in ("forward", "reverse"))
        turned = joined([(j, i) for i, j in before], reverse.T, 0.65)
        assert set(after) == set(before) | joined(list(before), forward, 0.65) | {(i, j) for j, i in turned}
        added += len(after) - len(before)
    assert added > 5


@pytest.mark.parametrize("direction", ["both", "forward", "reverse"])
@pytest.mark.parametrize("side", [0, 1])
def test_covering_gives_each_unlinked_word_its_likeliest_link(trained, sample, side, direction):
    aligner, pairs = trained(), [*sample[:40], (["zzz", "the"], ["qqq", "rrr", "sss"]), ([], ["vide"])]
    covering = aligner.with_settings({"cover": ("source", "target")[side]})
    found = (each.align_corpus(pairs, direction=direction) for each in (aligner, covering))
    for pair, before, after in zip(pairs[:-1], *found, strict=False):
        best = aligner.posteriors(*pair, direction=direction).argmax(axis=1 - side)
        lonely = np.setdiff1d(np.arange(len(pair[side])), [link[side] for link in before])
        assert set(after) == set(before) | {(word, best[word])[:: 1 - 2 * side] for word in lonely.tolist()}


def test_covering_needs_posteriors(trained):
    with pytest.raises(fstalign.FstalignError, match="method=posterior"):
        trained("hmm").with_settings({"cover": "target"})
