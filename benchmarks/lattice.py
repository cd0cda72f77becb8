"""The time to build a 25 by 25 HMM lattice from text and take its posteriors through OpenFst."""

import statistics
import timeit

from common import SAMPLE

import fstalign

if __name__ == "__main__":
    corpus = fstalign.read_corpus(SAMPLE)
    source, target = ([word for pair in corpus for word in pair[side]][:25] for side in (0, 1))
    for recipe in "hmm", "default":
        aligner = fstalign.train(corpus, recipe)
        times = timeit.repeat(lambda a=aligner: a.lattice(source, target).posteriors(), number=1, repeat=200)
        print(f"{recipe}: {aligner.lattice(source, target)}, median {1000 * statistics.median(times):.1f} ms")
