"""An FST as NumPy arrays, converted through OpenFst's binary format: fifty times faster than `add_arc`."""

import itertools
import struct
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array

Fst: TypeAlias = Any

_ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("cost", "<f8"), ("destination", "<i4")])
_STATE = np.dtype([("cost", "<f8"), ("arcs", "<i8")])
_SIGNATURE = struct.pack("<ii6si5si", 2125659606, 6, b"vector", 5, b"log64", 2)
_HEADER = struct.Struct("<iQqqq")  # flags, properties, start, states, arcs
_EXPANDED_AND_MUTABLE = 3
_ARC_WORDS, _STATE_WORDS = _ARC.itemsize // 4, _STATE.itemsize // 4


def require_pynini() -> ModuleType:
    try:
        import pynini
    except ImportError:
        raise FstalignError(
            "lattices need pynini, which is not installed. On Linux x86-64 with Python 3.14 or older: "
            "pip install pynini. Elsewhere: conda install -c conda-forge pynini. "
            "Training and aligning work without it."
        ) from None
    return pynini


class Arcs(NamedTuple):
    """Arcs in order of origin. State 0 is the start. A cost is minus a log weight."""

    origins: Array
    destinations: Array
    inputs: Array
    outputs: Array
    costs: Array
    final_costs: Array
    """One for each state; infinite where it is not final."""

    def where(self, keep: Array) -> "Arcs":
        return Arcs._make([*(column[keep] for column in self[:-1]), self.final_costs])


def build_fst(arcs: Arcs) -> Fst:
    """A `log64` FST with the same state numbers and arc order."""
    states = np.empty(len(arcs.final_costs), _STATE)
    states["cost"], states["arcs"] = arcs.final_costs, np.bincount(arcs.origins, minlength=len(states))
    records = np.empty(len(arcs.costs), _ARC)
    records["input"], records["output"] = arcs.inputs, arcs.outputs
    records["cost"], records["destination"] = arcs.costs, arcs.destinations
    pieces: list[Any] = [b""] * (2 * len(states))  # each state's arcs follow it
    pieces[::2] = states.view(f"V{_STATE.itemsize}").tolist()
    body, edges = records.view(np.uint8).data, (starts_from(states["arcs"]) * _ARC.itemsize).tolist()
    pieces[1::2] = [body[start:end] for start, end in itertools.pairwise(edges)]
    header = _HEADER.pack(0, _EXPANDED_AND_MUTABLE, 0, len(states), len(records))
    return require_pynini().Fst.read_from_string(b"".join([_SIGNATURE, header, *pieces]))


def read_arcs(fst: Fst) -> Arcs:
    """The arrays of a `log64` FST whose start is state 0, at full precision."""
    bare = fst.copy().set_input_symbols(None).set_output_symbols(None)
    words = np.frombuffer(bare.write_to_string(), "<i4", offset=len(_SIGNATURE) + _HEADER.size)
    counts = np.array([fst.num_arcs(state) for state in range(fst.num_states())], np.int64)
    is_state = _state_words(counts)
    records = words[~is_state].view(_ARC)
    origins = np.repeat(np.arange(len(counts)), counts)
    final_costs = words[is_state].view(_STATE)["cost"]
    return Arcs(
        origins, records["destination"], records["input"], records["output"], records["cost"], final_costs
    )


def _state_words(arc_counts: Array) -> Array:
    """Which 32-bit words of the file describe a state. Each state's arcs follow it."""
    sizes = np.column_stack([np.full(len(arc_counts), _STATE_WORDS), arc_counts * _ARC_WORDS])
    return np.repeat(np.tile([True, False], len(arc_counts)), sizes.ravel())
