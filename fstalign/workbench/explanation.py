"""Why a word has the link it has: each choice's posterior, split into factors.

posterior(choice) = product of its factors / the sum of that product over the word's choices
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fstalign.corpus.normalising import TextOptions
from fstalign.inference import compiled
from fstalign.inference.trellis import Trellis
from fstalign.lattice.pair import Pair, check_position
from fstalign.links.alignment import Alignment
from fstalign.models.base import Factor, Model
from fstalign.render.text import aligned_columns, visible
from fstalign.support.errors import FstalignError
from fstalign.support.grids import Grids
from fstalign.support.types import Array

_WORTH_SHOWING = 0.001


@dataclass(frozen=True)
class Candidate:
    """One choice that the word could make. `position` and `word` are None for NULL."""

    position: int | None
    word: str | None
    posterior: float
    other_posterior: float | None
    """The same link's posterior in the opposite direction, if the model holds it."""
    is_linked: bool
    """Whether `align` gives this link; for NULL, whether it gives the word none."""
    factors: dict[str, float]
    """Their product is proportional to the posterior."""
    parts: dict[str, dict[str, float]]
    """For a factor that is made of terms, those terms."""


@dataclass(frozen=True)
class Explanation:
    """`str()` is a table of the likeliest candidates."""

    position: int
    word: str
    direction: str
    candidates: list[Candidate]
    """Every choice, likeliest first."""
    notes: dict[str, str]
    """What each factor and its parts mean."""

    def table(self, top: int = 5) -> str:
        """The `top` candidates above 0.001, at least two, and any other that is linked."""
        shown = [
            each
            for rank, each in enumerate(self.candidates)
            if each.is_linked or (rank < top and (rank < 2 or each.posterior >= _WORTH_SHOWING))
        ]
        side, other = ("source", "forward") if self.direction == "reverse" else ("target", "reverse")
        rows = [
            ["", *("NULL" if each.word is None else f"{each.position}:{each.word}" for each in shown)],
            ["in the output", *("yes" if each.is_linked else "no" for each in shown)],
            [f"{self.direction} posterior", *(f"{each.posterior:.3f}" for each in shown)],
            [
                f"{other} posterior",
                *("" if each.other_posterior is None else f"{each.other_posterior:.3f}" for each in shown),
            ],
        ]
        for name in shown[0].factors:
            rows.append([f"x {name}", *(f"{each.factors[name]:.3g}" for each in shown)])
            for part in dict.fromkeys(part for each in shown for part in each.parts.get(name, ())):
                values = (each.parts[name].get(part) for each in shown)
                rows.append([f"    {part}", *("" if value is None else f"{value:.3g}" for value in values)])
        lines = [
            f"{side} word {self.position}:{visible(self.word)}",
            *aligned_columns([row for row in rows if any(row[1:])]),
        ]
        lines += ["", "The posterior is proportional to the product of the rows marked x."]
        return "\n".join(lines + [f"{name}: {note}" for name, note in self.notes.items()])

    def __str__(self) -> str:
        return self.table()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.table())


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
    model: Model, trellis: Trellis, pair: Pair, position: int, links: Alignment, opposite: Trellis | None
) -> Explanation:
    posteriors = compiled.sweep(trellis).posteriors.matrix(0)[position].astype(float)
    factors = [*model.factors(trellis, position), *_chain_factors(model, trellis, position)]
    others = None if opposite is None else compiled.sweep(opposite).posteriors.matrix(0)[:, position + 1]
    linked = {given for given, generated in (pair.orient(*link) for link in links) if generated == position}
    candidates = [
        Candidate(
            position=choice - 1 if choice else None,
            word=pair.given[choice - 1] if choice else None,
            posterior=float(posteriors[choice]),
            other_posterior=float(others[choice - 1]) if choice and others is not None else None,
            is_linked=choice - 1 in linked if choice else not linked,
            factors={factor.name: float(factor.values[choice]) for factor in factors},
            parts={factor.name: factor.parts[choice] for factor in factors if factor.parts},
        )
        for choice in np.argsort(-posteriors, kind="stable").tolist()
    ]
    notes = {factor.name: factor.meaning for factor in factors}
    return Explanation(position, pair.generated[position], trellis.batch.view.direction, candidates, notes)


def _chain_factors(model: Model, trellis: Trellis, position: int) -> list[Factor]:
    """Sweeps with the word's own weights set to 1 leave only what its neighbours say."""
    if trellis.chain is None:
        return []
    choices = trellis.choices.matrix(0).copy()
    choices[position] = choices[position] > 0
    context = _posteriors_with(trellis, choices, trellis.chain.finals)[position]
    free_ending = _grid_of(np.ones((1, choices.shape[1])))
    arriving = _posteriors_with(trellis, choices[: position + 1], free_ending)[position]
    leaving = np.divide(context, arriving, out=np.zeros_like(context), where=arriving > 0)
    linked_before = np.nonzero(compiled.best(trellis).matrix(0)[:position, 1:])[1]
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
    return compiled.sweep(changed).posteriors.matrix(0).astype(float)


def _grid_of(matrix: Array) -> Grids:
    grids = Grids.zeros(np.array(matrix.shape[:1]), np.array(matrix.shape[1:]))
    grids.matrix(0)[:] = matrix
    return grids
