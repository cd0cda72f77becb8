"""A sentence that names the rule which gave a word its links, read from the steps that the decoder took."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.indexed import Shard
from fstalign.decoding.aligning import Aligning
from fstalign.decoding.decoder import Step
from fstalign.formats.links.alignment import Link
from fstalign.formats.links.table import LinkTable
from fstalign.support.text import visible
from fstalign.support.types import Array

SOURCE, TARGET = 0, 1
_REPAIR = "holding the chosen links to the grammar"


def steps_taken(aligning: Aligning, shard: Shard) -> list[Step]:
    """Align a lone pair, and return each step of choosing its links."""
    steps: list[Step] = []
    next(replace(aligning, decoder=replace(aligning.decoder, steps=steps)).link_tables(shard))
    return steps


class Verdicts:
    """The verdicts on the words of the pair that has the number `index` in the tables of `steps`."""

    def __init__(self, steps: Sequence[Step], words: Sequence[Sequence[str]], index: int = 0) -> None:
        self._steps, self._words, self._options = steps, words, steps[0].options
        self._links_after = [_links_of(step.table, index) for step in steps]
        self._forced = {link for step in steps if step.forced for link in _links_of(step.forced, index)}
        self._by_direction = {
            name: grids.matrix(index)[:, 1:].T if name == FORWARD else grids.matrix(index)[:, 1:]
            for name, grids in steps[0].scores.items()
        }
        matrices = list(self._by_direction.values())
        self.links = self._links_after[-1]
        self._removed = set().union(*self._links_after) - self.links
        self.mean: Array = np.mean(matrices, axis=0)
        self._is_merged = len(matrices) == 2 and not self._options.uses_mean_posterior
        self._scores = np.max(matrices, axis=0) if self._is_merged else self.mean
        if tuned := steps[0].tuned:
            table, scores = tuned
            rows = slice(table.starts[index], table.starts[index + 1])
            self._scores = np.full(self.mean.shape, -np.inf)
            self._scores[tuple(table.links[rows].T)] = scores[rows]

    def on(self, side: int, position: int, free: "Verdicts | None" = None) -> str:
        """`free` holds the verdicts without constraints, so that the sentence can say what they changed."""
        kept = _touching(self.links, side, position)
        lost = _touching(self._removed, side, position)
        gains = [f"links to {self._partner(link, side)} because {self._why_linked(link)}" for link in kept]
        losses = [f"{self._remover(link)} its link to {self._partner(link, side)}" for link in lost]
        if kept:
            outcome = ". ".join([". It also ".join(gains), *(loss[0].upper() + loss[1:] for loss in losses)])
        else:
            outcome = "has no link because " + (" and ".join(losses) or self._why_unlinked(side, position))
        sentence = f'"{visible(self._words[side][position])}" {outcome}.'
        if not (constraints := next((step.constraints for step in self._steps if step.constraints), "")):
            return sentence
        if free and (unconstrained := _touching(free.links, side, position)) != kept:
            partners = " and ".join(self._partner(link, side) for link in unconstrained)
            otherwise = f"link to {partners}" if partners else "have no link"
            sentence += f" Without {constraints} it would {otherwise}."
        return f"Under {constraints}, {sentence}"

    def _partner(self, link: Link, side: int) -> str:
        return f"{link[1 - side]}:{visible(self._words[1 - side][link[1 - side]])}"

    def _why_linked(self, link: Link) -> str:
        if link in self._forced:
            return "that link is forced"
        number = max((k + 1 for k, links in enumerate(self._links_after) if link not in links), default=0)
        match self._steps[number].rule:  # That step is the last to have added the link.
            case "grow":
                is_forward = not _touching(self._links_after[number - 1], TARGET, link[TARGET])
                side, direction = ("target", FORWARD) if is_forward else ("source", REVERSE)
                figure = _figure(self._by_direction[direction][link], self._options.grow)
                return (
                    f"growing joins the unlinked {side} word to its neighbour's partner, with a {direction} "
                    f"posterior of {figure}, above the {self._options.grow} that growing needs"
                )
            case "cover":
                return (
                    f"cover gives every {self._options.cover} word its likeliest link, "
                    f"here with a probability of {_figure(self.mean[link], 0)}"
                )
            case "constraints":
                figure = _figure(self.mean[link], 0)
                return f"{_REPAIR} adds that one, with a probability of {figure}"
            case "edits":
                return "the edited links hold that one, though the model would not choose it"
        return f"that link {self._weighed(link)}"

    def _remover(self, link: Link) -> str:
        number = max(k + 1 for k, links in enumerate(self._links_after) if link in links)
        return "the edits leave out" if self._steps[number].rule == "edits" else f"{_REPAIR} removes"

    def _why_unlinked(self, side: int, position: int) -> str:
        scores = self._scores.take(position, axis=side)
        partner = int(scores.argmax())
        link = (partner, position) if side == TARGET else (position, partner)
        if scores[partner] == -np.inf:
            return "none of its links is likely enough for the tuned link weights to score it"
        if scores[partner] == 0 and not self._steps[0].tuned:
            is_viterbi = self._options.method == "viterbi"
            return "no best path gives it one" if is_viterbi else "each of its links has a probability of 0"
        growing = ", and growing adds no link" * any(step.rule == "grow" for step in self._steps)
        return f"its best candidate, {self._partner(link, side)}, {self._weighed(link)}{growing}"

    def _weighed(self, link: Link) -> str:
        """What the first step made of a link, as a predicate."""
        score, threshold = float(self._scores[link]), self._options.threshold
        relation = "above" if score > threshold else "under" if score < threshold else "only at"
        figure, against = _figure(score, threshold), f"{relation} the threshold of {threshold}"
        if self._steps[0].rule == "head":
            return f"has a probability of {figure} after the head, {against}"
        if self._steps[0].rule == "weights":
            return f"scores {figure} with the tuned link weights, {against}"
        if self._is_merged:
            return self._merged(link)
        if len(self._by_direction) == 1:
            (name,), is_viterbi = self._by_direction, self._options.method == "viterbi"
            return (
                f"is on the {name} best path"
                if is_viterbi
                else f"has a {name} posterior of {figure}, {against}"
            )
        decimals = len(figure.partition(".")[2])
        parts = (f"{matrix[link]:.{decimals}f} {name}" for name, matrix in self._by_direction.items())
        return f"has a mean posterior of {figure} ({' and '.join(parts)}), {against}"

    def _merged(self, link: Link) -> str:
        """The predicate for directions that each choose links, which are then merged."""
        threshold, method = self._options.threshold, self._options.symmetrize
        figures = {name: float(matrix[link]) for name, matrix in self._by_direction.items()}
        votes = [name for name, figure in figures.items() if figure > threshold]
        if self._options.method == "viterbi":
            said = f"is on the {votes[0]} best path only" if len(votes) == 1 else "is on both best paths"
        else:
            parts = (f"a {name} posterior of {_figure(value, threshold)}" for name, value in figures.items())
            how_many = ("neither", "one of them", "both")[len(votes)]
            said = f"has {' and '.join(parts)}, {how_many} above the threshold of {threshold}"
        if len(votes) != 1:
            return said
        how = f"their mean, with the threshold of {threshold}," if method == "mean" else method
        verb = "keeps" if link in self._links_after[0] else "drops"
        return f"{said}, and merging the directions by {how} {verb} it"


def _links_of(table: LinkTable, index: int) -> set[Link]:
    return {(i, j) for i, j in table.links[table.starts[index] : table.starts[index + 1]].tolist()}


def _touching(links: Collection[Link], side: int, position: int) -> list[Link]:
    return sorted(link for link in links if link[side] == position)


def _figure(value: float, bar: float) -> str:
    """Two decimals, or as many more as it takes to show which side of the bar the value is on."""
    texts = (f"{value:.{decimals}f}" for decimals in range(2, 20))
    side = np.sign(float(value) - bar)
    return next((text for text in texts if np.sign(float(text) - bar) == side), str(float(value)))
