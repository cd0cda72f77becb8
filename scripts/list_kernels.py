"""Write the list of kernels that a first run compiles ahead: those that the default recipe uses."""

import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

from numba.core.dispatcher import Dispatcher

import fstalign
from fstalign.compiled.ahead import USUAL_KERNELS, description_of

SAMPLE = Path(__file__).parent.parent / "examples" / "sample.txt"
SLOWEST = "first_order", "relatives", "word_table", "counts"
"""These modules come first, so that the processes end together."""


def run_usual_jobs(folder: Path) -> None:
    """On the sample, and on a text that is long enough to be read by kernels and cut into shards."""
    long = folder / "long.txt"
    long.write_bytes(SAMPLE.read_bytes() * 30)
    for path, fits in (SAMPLE, True), (long, True), (long, False):
        corpus, settings = fstalign.CorpusFile(path), {"sample_from": 1000}
        with (
            mock.patch("fstalign.data.memory.MemoryPlan.fits_whole", return_value=fits),
            mock.patch("fstalign.data.memory.MemoryPlan.shard_count", return_value=3),
        ):
            aligner = fstalign.train(corpus, settings=settings, keep_index=True)
        aligner.write_links(corpus, folder / "links")
        aligner.save(folder / "model")
        fstalign.load(folder / "model").write_links(fstalign.CorpusFile(path), folder / "links")
    aligner.draw_grid("the house", "la maison")


def listing() -> str:
    with tempfile.TemporaryDirectory() as folder:
        run_usual_jobs(Path(folder))
    modules = [module for name, module in sorted(sys.modules.items()) if name.startswith("fstalign.")]
    parts = []
    for module in sorted(modules, key=lambda each: not each.__name__.endswith(SLOWEST)):
        kernels = sorted(
            json.dumps([name, *map(description_of, signature)])
            for name, each in vars(module).items()
            if isinstance(each, Dispatcher) and each.__module__ == module.__name__ and each.stats.cache_path
            for signature in each.signatures
        )
        if kernels:
            parts.append(f'"{module.__name__}": [\n  ' + ",\n  ".join(kernels) + "\n]")
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    Path(sys.argv[1] if sys.argv[1:] else USUAL_KERNELS).write_text(listing())
