"""The log-linear model's neighbourhood as a Lattice, and its features by name."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE, Batch
from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.tokenization import raw_sides
from fstalign.fst.arcs import require_pynini
from fstalign.fst.graph import Graph
from fstalign.fst.lattice import Lattice, checked_beam
from fstalign.fst.pair import Outputs, Pair
from fstalign.models.loglinear.features.index import FeatureIndex, Gradient
from fstalign.models.loglinear.features.sites import Text
from fstalign.models.loglinear.model import LogLinear
from fstalign.models.loglinear.transducer import MOST_ARCS, Neighbourhood, add_features
from fstalign.support.errors import FstalignError
from fstalign.support.types import Sentence
from fstalign.training.indexing import lattice_direction, single_trellis
from fstalign.training.trained import Trained

_OPEN_POSITION = "?"
_LARGEST_WEIGHT = 80  # Its exponential only just fits float32.


def build_neighborhood(
    trained: Trained, given: Sentence, length: int, direction: str | None, beam: float | None
) -> Lattice:
    require_pynini()
    direction = lattice_direction(trained, direction)
    if not isinstance(length, numbers.Integral) or not 0 < length <= LONGEST_SENTENCE:
        raise FstalignError(
            f"the length is {length!r}, but must be a whole number from 1 to {LONGEST_SENTENCE:,}."
        )
    sides = given, [_OPEN_POSITION] * length
    model = _log_linear(trained, direction, "neighbourhood")
    batch, pair = _batch_of(trained, *(sides[::-1] if direction == REVERSE else sides), direction)
    width = math.inf if beam is None else checked_beam(beam)
    neighbourhood = Neighbourhood.of(model.open_lookup(batch, model.index), 0, model.weights, batch, width)
    if (size := neighbourhood.arc_bound()) > MOST_ARCS:
        raise FstalignError(
            f"this neighbourhood would have {size:,} arcs, over the limit of {MOST_ARCS:,}. "
            "Keep only each word's likeliest candidates with a beam, such as beam=4, or take a "
            "shorter sentence."
        )
    generated = batch.view.generated
    is_raw = raw_sides(trained.recipe.text.raw)[not pair.is_reverse]
    outputs = Outputs(tuple(generated.vocabulary.words), generated.normalise, is_raw)
    return Lattice(Graph.of_arcs(neighbourhood.arcs()), pair, outputs)


def expected_features(trained: Trained, lattice: Lattice, evidence: Any) -> dict[tuple[str, ...], float]:
    if not isinstance(lattice, Lattice) or lattice.pair.doubles:
        raise FstalignError(f"{lattice!r:.60} is no lattice of this model. Call lattice() or neighborhood().")
    pair, graph, outputs = lattice.pair, lattice._graph, lattice._outputs
    direction = REVERSE if pair.is_reverse else FORWARD
    model = _log_linear(trained, direction, "features")
    batch, _ = _batch_of(trained, list(pair.source), list(pair.target), direction, evidence)
    index = FeatureIndex(model.codes, can_grow=True)  # Features that have no weight yet count too.
    if outputs:
        lookup = model.open_lookup(batch, index)
        words = model.vocabularies[1].lookup(outputs.words)[graph.arcs.outputs - 1]
    else:
        lookup = model.observed_lookup(Text.of(model.words_of(batch.view), batch), index)
        words = lookup.text.generated[graph.positions]
    means = Gradient.zeros(index.size)
    add_features(lookup, 0, graph, words, 1, means)
    fired = np.flatnonzero(means.values)
    named = zip(
        map(model.names.name, index.codes()[fired - 1].tolist()), means.values[fired].tolist(), strict=True
    )
    return dict(sorted(named))


def feature_weights(trained: Trained, direction: str | None) -> dict[tuple[str, ...], float]:
    model = _log_linear(trained, lattice_direction(trained, direction), "features")
    return dict(
        sorted(zip(map(model.names.name, model.codes.tolist()), model.weights[1:].tolist(), strict=True))
    )


def with_feature_weights(trained: Trained, weights: Mapping[Any, float], direction: str | None) -> Trained:
    direction = lattice_direction(trained, direction)
    model = _log_linear(trained, direction, "features")
    if not isinstance(weights, Mapping):
        raise FstalignError(f"the weights are {weights!r:.60}, but must be a dict like feature_weights().")
    for name, weight in weights.items():
        if not isinstance(weight, numbers.Real) or not abs(float(weight)) <= _LARGEST_WEIGHT:
            raise FstalignError(
                f"the weight of {name!r:.80} is {weight!r:.40}, but must be a number from "
                f"-{_LARGEST_WEIGHT} to {_LARGEST_WEIGHT}. Take a smaller step."
            )
    changes = {code: float(weights[name]) for name, code in model.names.codes_named(weights).items()}
    return replace(trained, models={**trained.models, direction: model.with_weights(changes)})


def _log_linear(trained: Trained, direction: str, wanted: str) -> LogLinear:
    model = trained.models_for(direction)[direction]
    if not isinstance(model, LogLinear):
        raise FstalignError(f"the {model.name} model has no {wanted}. Train one with the recipe loglinear.")
    return model


def _batch_of(
    trained: Trained, source: Sentence, target: Sentence, direction: str, evidence: Any = None
) -> tuple[Batch, Pair]:
    """No template fires for this, since a neighbourhood's generated side is only a placeholder."""
    model = _log_linear(trained, direction, "features")
    bare = replace(model, templates=(), codes=model.codes[:0], weights=model.weights[:1])
    trellis, pair = single_trellis(
        replace(trained, models={direction: bare}), source, target, direction, evidence
    )
    return trellis.batch, pair
