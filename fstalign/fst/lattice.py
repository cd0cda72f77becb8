"""What queries on a lattice return and receive."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from fstalign.data.tokenization import tokenize_sentence
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.files import Gold
from fstalign.fst import expectations, files, semirings
from fstalign.fst.arcs import Arcs, Fst, build_fst, require_pynini
from fstalign.fst.constraints import (
    NoPathError,
    Restriction,
    acceptor_for,
    conflict_among,
    conjuncts,
    describe,
    no_path,
)
from fstalign.fst.graph import (
    AMBIGUOUS,
    NO_WORD,
    Graph,
    earliest_best,
    path_labels,
    shortest_distances,
    shortest_paths,
)
from fstalign.fst.pair import (
    NULL_LABEL,
    Outputs,
    Pair,
    label_with_words,
    pair_from_symbols,
    source_first,
)
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, PathLike, Sentence


class Path(Alignment):
    """An Alignment that is one path of a lattice, with its weight. It compares by links alone."""

    __slots__ = ("log_weight", "probability", "words")

    def __init__(
        self, links: Iterable[Link], log_weight: float, probability: float, words: tuple[str, ...]
    ) -> None:
        super().__init__(links)
        self.log_weight = log_weight
        self.probability = probability
        """Its share of the lattice's total."""
        self.words = words
        """The words that it generates."""

    @classmethod
    def _from_iterable(cls, links: Iterable[Link]) -> Alignment:  # type: ignore[override]
        """Set operations give plain alignments."""
        return Alignment(links)

    def __repr__(self) -> str:
        return f"<Path {str(self)!r}, probability {self.probability:.4g}>"


class Arc(NamedTuple):
    """One choice, as a semiring or a function of an arc is shown it. The side that is NULL is None.

    A double link is shown as two arcs in a row, the second with no jump and a log weight of 0.
    """

    source: int | None
    target: int | None
    source_word: str | None
    target_word: str | None
    jump: int | None
    """Distance from the last linked position (-1 at first). None for NULL, or if the state forgets it."""
    log_weight: float
    """A path's last arc includes the weight of ending there, so its arcs add up to the path's log weight."""


ArcValues: TypeAlias = Callable[[Arc], Any] | Array

if TYPE_CHECKING:
    from fstalign.viewer.drawings.picture import Picture

_APPROXIMATE = (
    "This lattice is approximate: it holds only the alignments one move or swap from the best one found."
)
_BAD_VALUES = (
    "the arcs' values must all be finite numbers, or all be vectors of one length. "
    "Return 0, or a vector of zeros, for arcs that do not count."
)


class Lattice:
    """Made by `Aligner.lattice`, `Aligner.neighborhood` or `Lattice.read`. It never changes.

    Each path is one alignment. OpenFst computes every sum for which it has the semiring.
    """

    def __init__(
        self, graph: Graph, pair: Pair, outputs: Outputs | None = None, is_approximate: bool = False
    ) -> None:
        label_with_words(graph.fst, pair)
        if outputs:
            graph.fst.set_output_symbols(outputs.symbols)
        self._graph, self._outputs = graph, outputs
        self.pair = pair
        self.is_approximate = is_approximate
        """Whether it holds only the alignments one move or swap from a hill-climbed one."""
        self._pruned_under: Callable[..., Lattice] | None = None
        """If it was built with a beam, this builds it again with the beam applied after some constraints."""

    @property
    def fst(self) -> Fst:
        """A `pynini.Fst` in the `log64` semiring, from choices to generated words. Yours to change."""
        return self._graph.fst.copy()

    def log_total(self) -> float:
        """The log of the summed weight of all paths."""
        return float(self._graph.posteriors.log_total)

    def posteriors(self) -> Array:
        """A row for each target word; column 0 is NULL and column i + 1 is source word i.

        In a reverse lattice the sides swap. A double link counts for both its words.
        """
        (rows, columns), (arcs, cells) = self._shape, self._cells()
        return np.bincount(cells, self._graph.posteriors.arcs[arcs], rows * columns).reshape(rows, columns)

    def best(self) -> Path:
        """The heaviest path. It breaks a tie by the same rule as aligning."""
        return self._path(self._best_labels())

    def nbest(self, k: int) -> list[Path]:
        """The k heaviest paths, or all if there are fewer. The first is `best()`."""
        if not _checked_count(k):
            return []
        best = self._best_labels()
        others = (self._path(labels) for labels in shortest_paths(self._graph.fst, k) if labels != best)
        return [self._path(best), *sorted(others, key=lambda path: -path.log_weight)][:k]

    def sample(self, k: int = 1, seed: int = 0) -> list[Path]:
        """k independent draws from the posterior. The same seed gives the same draws."""
        if not _checked_count(k):
            return []
        generator = np.random.default_rng(seed)
        openfst_seed = int(generator.integers(1, 2**31))  # its seed 0 means the clock
        tree = require_pynini().randgen(
            build_fst(self._graph.normalised), npath=k, seed=openfst_seed, select="log_prob"
        )
        draws = [tuple(labels) for labels in path_labels(tree)]
        paths = {labels: self._path(list(labels)) for labels in set(draws)}
        return [paths[draws[draw]] for draw in generator.permutation(k)]  # the tree groups equal prefixes

    def path_sum(self, semiring: Any) -> Any:
        """The sum over paths of the product of their arcs' weights, from the first word to the last.

        A semiring is any object or class with `zero`, `one`, `plus(a, b)`, `times(a, b)` and `weight(arc)`,
        which is given an `Arc`. `fstalign.semiring` has the usual ones.
        """
        return semirings.path_sum(
            self._graph, semiring, zip(self._cells()[0].tolist(), self._arcs(), strict=True)
        )

    def count(self) -> int:
        """The exact number of paths."""
        return semirings.count_paths(self._graph)

    def log_probability(self, links: Iterable[Link] | str) -> float:
        """The log posterior of the alignment with just these links; minus infinity if no path has them."""
        pair, chosen = self.pair, [tuple[int, ...]()] * len(self.pair.generated)
        for link in Alignment(links):
            word, position = pair.orient(*link)
            chosen[position] += (word,)
        if not set(chosen) <= set(pair.choices):
            return -math.inf
        labels = [pair.choices.index(words) + NULL_LABEL for words in chosen]
        graph = Graph.of_fst(require_pynini().compose(_one_path(labels, labels), self._graph.fst))
        if graph is None:
            return -math.inf
        return min(-float(shortest_distances(graph.fst, reverse=True)[0]) - self.log_total(), 0.0)

    def expectation(self, f: ArcValues) -> Any:
        """The posterior mean of a path's sum of `f(arc)`, which is a number or a vector.

        `f` may also be a matrix like `posteriors()`, with a third axis for vectors.
        """
        return _plain(expectations.mean(self._graph, self._values(f)))

    def covariance(self, f: ArcValues, g: ArcValues) -> Any:
        """The posterior covariance of a path's sums of `f(arc)` and `g(arc)`, each as in `expectation`.

        Two vectors give a matrix, with a row for each component of `f`.
        """
        return _plain(expectations.covariance(self._graph, self._values(f), self._values(g)))

    def entropy(self) -> float:
        """Of the posterior over paths, in nats."""
        graph = self._graph  # Only the last states are final, so their pushed cost is 0.
        surprises = np.where(graph.posteriors.is_live, np.maximum(graph.normalised.costs, 0), 0)
        return float(expectations.mean(graph, surprises))

    def cross_entropy(self, other: "Lattice") -> float:
        """The mean of `-other.log_probability(path)` over this lattice's posterior. See `kl_divergence`."""
        return self.entropy() + self.kl_divergence(other)

    def kl_divergence(self, other: "Lattice") -> float:
        """KL(self || other) in nats. It is infinite if this lattice has a path that `other` lacks.

        Both must be of one pair and direction. Their models and constraints may differ.
        """
        if not isinstance(other, Lattice):
            raise FstalignError(f"{other!r:.60} is no lattice. Compare with one from aligner.lattice(...).")
        if self.pair.is_reverse != other.pair.is_reverse:
            raise FstalignError("the two lattices differ in direction. Build both with the same `direction`.")
        if (self.pair.given, self._words_out) != (
            other.pair.given,
            other._words_out,
        ) or self._shape != other._shape:
            raise FstalignError("the two lattices are of different pairs. Build both from the same tokens.")
        # Two bi-word models may number their doubles differently.
        choices = {words: number for number, words in enumerate({*self.pair.choices, *other.pair.choices})}

        def labels(lattice: Lattice) -> Array:
            shared = np.array([choices[words] for words in lattice.pair.choices])[lattice._graph.choices]
            return shared * len(self._words_out) + lattice._graph.arcs.outputs

        return expectations.relative_entropy(self._graph, other._graph, labels(self), labels(other))

    def intersect(self, *constraints: Restriction) -> "Lattice":
        """Only the paths that every constraint accepts. Weights are not renormalised.

        A constraint comes from `fstalign.constraint`, or is a pynini acceptor of choices (see `pair`), or a
        function from a Pair to one. An acceptor's own weights are added as costs.
        """
        if graph := self._accepted(constraints):
            lattice = Lattice(graph, self.pair, self._outputs, self.is_approximate)
            lattice._pruned_under = self._pruned_under and partial(self._pruned_under, *constraints)
            return lattice
        if self._pruned_under:
            return self._pruned_under(*constraints)
        conflict = conflict_among(conjuncts(constraints), lambda some: bool(self._accepted(some)))
        raise no_path(describe(conflict), _APPROXIMATE * self.is_approximate)

    def _accepted(self, constraints: Sequence[Restriction]) -> Graph | None:
        fst = self.fst.set_input_symbols(None)
        for restriction in constraints:
            fst = require_pynini().compose(acceptor_for(restriction, self.pair), fst)
        graph = Graph.of_fst(fst)
        return graph if graph and math.isfinite(graph.posteriors.log_total) else None

    def generating(self, sentence: Sentence) -> "Lattice":
        """A neighbourhood's intersection with the acceptor of this sentence: the lattice of that one pair."""
        if not self._outputs:
            raise FstalignError(
                "this lattice already generates one sentence. Call this on aligner.neighborhood(...)."
            )
        tokens = tuple(tokenize_sentence(sentence, self._outputs.is_raw))
        # It reads the sentence's words, and writes their positions as any lattice of a pair does.
        reader = _one_path(self._outputs.labels(tokens), range(1, len(tokens) + 1))
        graph = Graph.of_fst(require_pynini().compose(self.fst.set_output_symbols(None), reader))
        if graph is None:
            raise NoPathError(
                f"no path generates that sentence. Give {len(self.pair.generated)} words, and use no beam."
            )
        return Lattice(graph, Pair(*source_first(self.pair, self.pair.given, tokens), self.pair.is_reverse))

    def probability(self, *constraints: Restriction) -> float:
        """The posterior probability that a path obeys the constraints; 0 if none can."""
        try:
            return math.exp(self.intersect(*constraints).log_total() - self.log_total())
        except NoPathError:
            return 0.0

    def prune(self, beam: float) -> "Lattice":
        """Only the arcs on a path whose log weight is within `beam` of the best."""
        graph = Graph.of_fst(build_fst(self._graph.within_beam(checked_beam(beam))))
        assert graph is not None
        return Lattice(graph, self.pair, self._outputs, self.is_approximate)

    def draw(
        self, path: PathLike | None = None, *, min_posterior: float = 0.02, words: range | None = None
    ) -> "Picture":
        """Draw the best path and the links that reach `min_posterior`, as .svg, .png, .pdf or .dot.

        `words` limits the drawing to the generated words at those positions.
        The result shows itself in a notebook, and its `caption` says what was left out.
        """
        from fstalign.viewer.drawings.selection import draw_graph

        best, notes = self._graph.follow(self._best_labels()), [_APPROXIMATE] * self.is_approximate
        picture = draw_graph(self._graph, self.pair, self._words_out, best, notes, min_posterior, words)
        if path is not None:
            picture.save(path)
        return picture

    def draw_grid(self, path: PathLike | None = None, *, gold: Gold | None = None) -> "Picture":
        """Draw each link's posterior, the best path and any gold, as .svg, .png or .pdf.

        The result shows itself in a notebook.
        """
        from fstalign.viewer.drawings.selection import draw_posteriors

        picture = draw_posteriors(self.pair, self.posteriors(), self.best(), gold)
        if path is not None:
            picture.save(path)
        return picture

    def write(self, path: PathLike) -> None:
        """OpenFst's binary form, or for .att and .txt its text form with PATH.isyms and PATH.osyms."""
        files.write_fst(self._graph.fst, path)

    @classmethod
    def read(cls, path: PathLike) -> "Lattice":
        """Open what `write` wrote, or what OpenFst's tools made of it."""
        fst = files.read_fst(path)
        try:
            pair = pair_from_symbols(fst)
            return cls(_checked_graph(fst, pair), pair)
        except ValueError as error:
            raise FstalignError(f"{path}: not a lattice: {error}. Open it with pynini instead.") from None

    def __repr__(self) -> str:
        arcs, (rows, columns) = self._graph.arcs, self._shape
        size = (
            f"{len(arcs.final_costs):,} states, {len(arcs.costs):,} arcs"
            + ", approximate" * self.is_approximate
        )
        return f"<Lattice: {rows} words from {columns - 1}, {size}>"

    def _repr_svg_(self) -> str:
        return self.draw()._repr_svg_()

    def _best_labels(self) -> list[tuple[int, int]]:
        graph = self._graph
        tied, states, has_jumps = graph.within_beam(0), np.arange(len(graph.arcs.final_costs)), False
        ranks = states * self.is_approximate  # The climbed alignment holds the first state of each layer.
        if len(tied.costs) > len(self.pair.generated) and not self.is_approximate:
            last_links = graph.last_linked(self._heads)
            if has_jumps := AMBIGUOUS not in last_links:
                ranks = last_links
        return earliest_best(tied, self.pair.choices, ranks, has_jumps=has_jumps)

    @property
    def _words_out(self) -> tuple[str, ...]:
        """Output label k + 1 stands for word k of these."""
        return self._outputs.words if self._outputs else self.pair.generated

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.pair.generated), len(self.pair.given) + 1

    def _path(self, labels: list[tuple[int, int]]) -> Path:
        arcs, path = self._graph.arcs, self._graph.follow(labels)
        log_weight = -float(arcs.costs[path].sum() + arcs.final_costs[arcs.destinations[path[-1]]])
        links = [
            source_first(self.pair, word, position)
            for position, (label, _) in enumerate(labels)
            for word in self.pair.choices[label - NULL_LABEL]
        ]
        words = tuple(self._words_out[label - 1] for _, label in labels)
        return Path(links, log_weight, min(math.exp(log_weight - self.log_total()), 1.0), words)

    def _cells(self) -> tuple[Array, Array]:
        """Each live arc, twice in a row if it is a double; and the cell of `posteriors()` for each, flat."""
        graph = self._graph
        words = np.array([(*each, NO_WORD, NO_WORD)[:2] for each in self.pair.choices])
        links = np.array([max(len(each), 1) for each in self.pair.choices])
        arcs = np.repeat(np.arange(len(graph.choices)), links[graph.choices] * graph.posteriors.is_live)
        columns = words[graph.choices[arcs], _repeats(arcs).astype(int)] + 1
        return arcs, graph.positions[arcs] * self._shape[1] + columns

    def _values(self, f: ArcValues) -> Array:
        """For each arc of the graph, the number or the vector that `f` gives to its links."""
        arcs, cells = self._cells()
        given = [f(arc) for arc in self._arcs()] if callable(f) else f
        try:
            values = np.asarray(given, float)
        except (TypeError, ValueError):
            raise FstalignError(_BAD_VALUES) from None
        if not callable(f):
            if values.shape[:2] != self._shape:
                raise FstalignError(
                    f"expected a function of an arc, or a matrix of shape {self._shape}, not {values.shape}."
                )
            values = values[np.unravel_index(cells, self._shape)]
        if not np.isfinite(values).all():
            raise FstalignError(_BAD_VALUES)
        by_arc = np.zeros((len(self._graph.choices), *values.shape[1:]))
        np.add.at(by_arc, arcs, values)
        return by_arc

    @property
    def _heads(self) -> Array:
        return np.array([words[0] if words else NO_WORD for words in self.pair.choices])

    def _arcs(self) -> Iterator[Arc]:
        """In the order of `_cells`."""
        graph, pair, (arcs, cells) = self._graph, self.pair, self._cells()
        is_second = _repeats(arcs)
        columns = (
            cells % self._shape[1] - 1,
            graph.positions[arcs],
            graph.arcs.outputs[arcs],
            np.where(is_second, AMBIGUOUS, graph.last_linked(self._heads)[graph.arcs.origins[arcs]]),
            np.where(is_second, 0, graph.whole_costs[arcs]),
        )
        for word, position, output, last, cost in zip(*(column.tolist() for column in columns), strict=True):
            given, given_word = (word, pair.given[word]) if word >= 0 else (None, None)
            jump = None if given is None or last == AMBIGUOUS else given - last
            source, target = source_first(pair, given, position)
            source_word, target_word = source_first(pair, given_word, self._words_out[output - 1])
            yield Arc(source, target, source_word, target_word, jump, -cost)


def _one_path(inputs: Sequence[int], outputs: Sequence[int]) -> Fst:
    steps, final_costs = np.arange(len(inputs)), np.append(np.full(len(inputs), np.inf), 0)
    return build_fst(
        Arcs(steps, steps + 1, np.array(inputs), np.array(outputs), np.zeros(len(steps)), final_costs)
    )


def _repeats(arcs: Array) -> Array:
    """Whether each arc is the same as the one before it."""
    return np.diff(arcs, prepend=-1) == 0


def _plain(result: Array) -> float | Array:
    return result if result.ndim else float(result)


def checked_beam(beam: float) -> float:
    if not isinstance(beam, numbers.Real) or not beam >= 0:
        raise FstalignError(f"the beam is {beam!r}, but must be a number from 0 up, such as 10.")
    return beam


def _checked_count(k: int) -> int:
    if not isinstance(k, numbers.Integral) or k < 0:
        raise FstalignError(f"the number of paths is {k!r}, but must be a whole number from 0 up.")
    return k


def _checked_graph(fst: Fst, pair: Pair) -> Graph:
    pynini = require_pynini()
    wanted = pynini.ACYCLIC | pynini.I_DETERMINISTIC
    if not fst.verify() or fst.properties(wanted, True) != wanted:
        raise ValueError("it is malformed, has a cycle, or has two paths for one alignment")
    graph = Graph.of_fst(pynini.arcmap(fst, map_type="to_log64"))
    if graph is None:
        raise ValueError("it has no path")
    arcs, ends = graph.arcs, graph.depths[np.isfinite(graph.arcs.final_costs)]
    in_step = (arcs.outputs == graph.depths[arcs.destinations]) & (arcs.outputs == graph.positions + 1)
    if not in_step.all() or (graph.choices < 0).any() or (ends != len(pair.generated)).any():
        raise ValueError("not every path makes one choice for each word")
    return graph
