"""The time to build a 25 by 25 HMM lattice from text and take its posteriors through OpenFst."""

import statistics
import timeit
from collections.abc import Callable

import pynini
from common import SAMPLE

import fstalign


def milliseconds(work: Callable[[], object]) -> str:
    return f"{1000 * statistics.median(timeit.repeat(work, number=1, repeat=200)):.1f} ms"


def openfst_alone(stored: bytes) -> list[float]:
    """The calls that no wrapper can spare: load the FST, sweep it both ways, read the distances."""
    fst = pynini.Fst.read_from_string(stored)
    return [
        float(w) for reverse in (False, True) for w in pynini.shortestdistance(fst, delta=0, reverse=reverse)
    ]


if __name__ == "__main__":
    corpus = fstalign.read_corpus(SAMPLE)
    source, target = ([word for pair in corpus for word in pair[side]][:25] for side in (0, 1))
    aligner = fstalign.train(corpus, "hmm")
    lattice = aligner.lattice(source, target)
    stored = lattice.fst.write_to_string()
    print(lattice)
    print("text to lattice:   ", milliseconds(lambda: aligner.lattice(source, target)))
    print("text to posteriors:", milliseconds(lambda: aligner.lattice(source, target).posteriors()))
    print("OpenFst alone:     ", milliseconds(lambda: openfst_alone(stored)))
