"""Why a word has the link it has: each choice's posterior, split into factors.

posterior(choice) = product of its factors / the sum of that product over the word's choices
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.indexed import Shard
from fstalign.data.known_links import check_position
from fstalign.data.normalising import TextOptions
from fstalign.decoding.decoder import Step
from fstalign.decoding.verdicts import SOURCE, TARGET, Verdicts, steps_taken
from fstalign.fst import compiled_engine
from fstalign.fst.pair import Pair
from fstalign.fst.trellis import Engine, Trellis, evidence_by_column
from fstalign.models.base import Factor, Model, trellis_filler
from fstalign.support.errors import FstalignError
from fstalign.support.text import aligned_columns, visible
from fstalign.support.types import Array
from fstalign.training.trained import Trained

_WORTH_SHOWING = 0.001
_HEAD = "the mean of the two posteriors, corrected from the links nearby and the words' statistics."
_FREE = "only the verdict and the row 'in the output' obey them. The other rows are without them."


@dataclass(frozen=True)
class Candidate:
    """One choice that the word could make. `position` and `word` are None for NULL."""

    position: int | None
    word: str | None
    posterior: float
    other_posterior: float | None
    """The same link's posterior in the opposite direction, if the model holds it."""
    is_linked: bool
    """Whether `align` gives this link, or both of a double; for NULL, whether it gives the word none."""
    factors: dict[str, float]
    """Their product is proportional to the posterior."""
    parts: dict[str, dict[str, float]]
    """For a factor that is made of terms, those terms."""
    second_position: int | None = None
    """With `second_word`, the other half of a bi-word model's double link."""
    second_word: str | None = None
    head_probability: float | None = None
    """What the model's head, if it has one, makes of the two posteriors. The threshold applies to this."""

    def _heading(self) -> str:
        words = (self.position, self.word), (self.second_position, self.second_word)
        return " + ".join(f"{position}:{word}" for position, word in words if word is not None) or "NULL"


@dataclass(frozen=True)
class Explanation:
    """`str()` is the verdict, and then a table of the likeliest candidates."""

    position: int
    word: str
    direction: str
    candidates: list[Candidate]
    """Every choice, likeliest first."""
    notes: dict[str, str]
    """What each factor and its parts mean."""
    verdict: str = ""
    """The rule that gave the word its links, or left it without any, and the figures that decided."""

    def table(self, top: int = 5) -> str:
        """The verdict, then the `top` candidates above 0.001, at least two, and any other that is linked."""
        side = "source" if self.direction == "reverse" else "target"
        lines = [self.verdict, ""] if self.verdict else []
        lines += [f"{side} word {self.position}:{visible(self.word)}", *aligned_columns(self.rows(top))]
        lines += ["", "The posterior is proportional to the product of the rows marked x."]
        return "\n".join(lines + [f"{name}: {note}" for name, note in self.notes.items()])

    def rows(self, top: int = 5) -> list[list[str]]:
        """The cells of `table`. The first row names the candidates, and the first column the figures."""
        shown = [
            each
            for rank, each in enumerate(self.candidates)
            if (each.is_linked and each.second_word is None)
            or (rank < top and (rank < 2 or each.posterior >= _WORTH_SHOWING))
        ]
        other = "forward" if self.direction == "reverse" else "reverse"
        rows = [
            ["", *(each._heading() for each in shown)],
            ["in the output", *("yes" if each.is_linked else "no" for each in shown)],
            ["after the head", *(_probability(each.head_probability) for each in shown)],
            [f"{self.direction} posterior", *(f"{each.posterior:.3f}" for each in shown)],
            [f"{other} posterior", *(_probability(each.other_posterior) for each in shown)],
        ]
        for name in shown[0].factors:
            rows.append([f"x {name}", *(f"{each.factors[name]:.3g}" for each in shown)])
            for part in dict.fromkeys(part for each in shown for part in each.parts.get(name, ())):
                values = (each.parts[name].get(part) for each in shown)
                rows.append([f"    {part}", *("" if value is None else f"{value:.3g}" for value in values)])
        return [list(map(visible, row)) for row in rows if any(row[1:])]

    def __str__(self) -> str:
        return self.table()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.table())


def _probability(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def word_position(word: int | str, pair: Pair) -> int:
    """A generated word's position, from that or from the word itself."""
    side = "source" if pair.is_reverse else "target"
    if not isinstance(word, str):
        check_position(word, pair.generated, side)
        return int(word)
    fold = TextOptions().normalise
    found = [position for position, each in enumerate(pair.generated) if fold(each) == fold(word)]
    if len(found) != 1:
        problem = f"is at positions {', '.join(map(str, found))} of" if found else "is not in"
        raise FstalignError(
            f"{word!r} {problem} the {side}. Give a position from 0 to {len(pair.generated) - 1}."
        )
    return found[0]


def explain_word(
    trained: Trained, engine: Engine, shard: Shard, pair: Pair, position: int, steps: Sequence[Step]
) -> Explanation:
    """`shard` is the pair, indexed. `steps` chose its links, perhaps under constraints."""
    assert shard.bitext
    direction, other = (REVERSE, FORWARD) if pair.is_reverse else (FORWARD, REVERSE)
    trained.models_for(direction)  # It is an error if the model lacks the direction.
    models = {name: model.exhaustive() for name, model in trained.models.items()}
    trellises = trellis_filler(models, shard.bitext)(range(1))
    model, trellis, opposite = models[direction], trellises[direction], trellises.get(other)
    pair, side = replace(pair, doubles=trellis.doubles_of(0)), SOURCE if pair.is_reverse else TARGET
    is_constrained = any(step.constraints for step in steps)
    free_steps = steps_taken(trained.aligning(engine), shard) if is_constrained else steps
    verdicts, free = (Verdicts(each, (pair.source, pair.target)) for each in (steps, free_steps))
    posteriors = compiled_engine.sweep(trellis).choice_posteriors(0)[position].astype(float)
    factors = [
        *model.factors(trellis, position),
        *_evidence_factors(trellis, position),
        *_chain_factors(model, trellis, position),
    ]
    others = (
        None if opposite is None else compiled_engine.sweep(opposite).posteriors.matrix(0)[:, position + 1]
    )
    by_head = free.mean.take(position, axis=side) if free_steps[0].rule == "head" else None
    linked = {link[1 - side] for link in verdicts.links if link[side] == position}
    # Factors of a trellis with doubles are by column, in which each double follows its head.
    places = np.argsort(trellis.labels_of(0)).tolist() if pair.doubles else range(len(posteriors))

    def candidate(choice: int) -> Candidate:
        words, place = pair.choices[choice], places[choice]
        head, second, *_ = [*((word, pair.given[word]) for word in words), (None, None), (None, None)]
        return Candidate(
            position=head[0],
            word=head[1],
            posterior=float(posteriors[choice]),
            other_posterior=float(others[words[0]]) if len(words) == 1 and others is not None else None,
            is_linked=linked.issuperset(words) if words else not linked,
            factors={factor.name: float(factor.values[place]) for factor in factors},
            parts={factor.name: factor.parts[place] for factor in factors if factor.parts},
            second_position=second[0],
            second_word=second[1],
            head_probability=float(by_head[words[0]]) if len(words) == 1 and by_head is not None else None,
        )

    candidates = list(map(candidate, np.argsort(-posteriors, kind="stable").tolist()))
    notes = {factor.name: factor.meaning for factor in factors}
    if by_head is not None:
        notes["after the head"] = _HEAD
    if is_constrained:
        notes["constraints"] = _FREE
    verdict = verdicts.on(side, position, free)
    return Explanation(position, pair.generated[position], direction, candidates, notes, verdict)


def _evidence_factors(trellis: Trellis, position: int) -> list[Factor]:
    # Factors are by choice, except that a trellis with doubles has them by column.
    factors = evidence_by_column(trellis._replace(labels=None))
    meaning = "what the encoder, or your own matrix, says of the link; 1 is neutral."
    return [] if factors is None else [Factor("evidence", factors.matrix(0)[position], meaning)]


def _chain_factors(model: Model, trellis: Trellis, position: int) -> list[Factor]:
    """Sweeps with the word's own weights set to 1 leave only what its neighbours say."""
    if trellis.chain is None:
        return []
    finals, columns = (
        trellis.chain.finals,
        trellis.heads_of(0) if trellis.group_sizes is not None else slice(None),
    )
    trellis = compiled_engine.without_seconds(trellis)
    choices = trellis.choices.matrix(0).copy()
    choices[position] = choices[position] > 0
    context = _posteriors_with(trellis, choices, finals)[position, columns]
    free_ending = _grid_of(np.ones((1, choices.shape[1])))
    arriving = _posteriors_with(trellis, choices[: position + 1], free_ending)[position, columns]
    leaving = np.divide(context, arriving, out=np.zeros_like(context), where=arriving > 0)
    linked_before = np.nonzero(compiled_engine.best(trellis).matrix(0)[:position, 1:])[1]
    parts = model.jump_parts(trellis, int(linked_before[-1]) + 1 if len(linked_before) else 0)
    meaning = "the chance of this choice, given the links of the words before."
    return [
        Factor(
            "jump in",
            arriving,
            meaning + " Under it, the features of the jump from the best path." * bool(parts),
            parts,
        ),
        Factor("jump out", leaving / leaving.max(), "how well the words after can follow on; the best is 1."),
    ]


def _posteriors_with(trellis: Trellis, choices: Array, finals: Grids) -> Array:
    assert trellis.chain is not None
    changed = trellis._replace(choices=_grid_of(choices), chain=trellis.chain._replace(finals=finals))
    return compiled_engine.sweep(changed).posteriors.matrix(0).astype(float)


def _grid_of(matrix: Array) -> Grids:
    grids = Grids.zeros(np.array(matrix.shape[:1]), np.array(matrix.shape[1:]))
    grids.matrix(0)[:] = matrix
    return grids
