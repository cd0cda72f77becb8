"""fast_align's usual `-d -o -v` in both directions, through `systran-align`. Run it with the peers' Python.

Arguments: the corpus, and the file for its links, which the library merges by grow-diag-final-and.
"""

import sys
import tempfile
from pathlib import Path

import systran_align

corpus, output = sys.argv[1:]
with tempfile.TemporaryDirectory() as folder:
    tables = f"{folder}/forward", f"{folder}/reverse"
    systran_align.generate_alignment_probabilities(
        corpus, *tables, favor_diagonal=True, optimize_tension=True, variational_bayes=True
    )
    aligner = systran_align.Aligner(*tables)
with Path(corpus).open(encoding="utf-8") as lines, Path(output).open("w") as links:
    for line in lines:
        source, _, target = (side.split() for side in line.partition("|||"))
        found = aligner.align(source, target)["alignments"] if source and target else []
        print(*(f"{i}-{j}" for i, j in found), file=links)
