"""The executor whose shards stay on Dask's workers from the first pass to the last link."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from fstalign.bitext.bitext import Bitext
from fstalign.bitext.index import WordPairs
from fstalign.jobs.cluster.broadcast import call
from fstalign.jobs.cluster.shard import WorkerShard, count_on, indexed, map_on, word_pairs_of
from fstalign.jobs.cluster.sums import add_sums, expected_counts
from fstalign.jobs.cluster.tasks import Tasks
from fstalign.jobs.executor import Executor, Item, Result
from fstalign.lexicon.counts import EStep, ExpectedCounts
from fstalign.lexicon.table import add_tables
from fstalign.models.base import Supports
from fstalign.support.errors import FstalignError
from fstalign.support.workers import Workers
from fstalign.trained.recipe import Recipe

# Each shard looks up its own weights in every pass, so few large ones cost least. No result depends on this.
_MOST_CELLS_A_SHARD = 1 << 28


class ClusterExecutor(Executor):
    def __init__(self, tasks: Tasks, workers: Workers) -> None:
        self._tasks, self.workers = tasks, workers

    def check(self, recipe: Recipe, **inputs: object) -> None:
        if recipe.encoder.name or recipe.decode.head or not recipe.supports(Supports.SHARDS):
            raise FstalignError(
                f"the recipe {recipe.name} cannot run on a cluster, which takes only EM on ibm1, diagonal, "
                "hmm and parametric stages, without kneser-ney, an encoder or a head. Run it on one "
                "machine, or use a recipe such as default, hmm or hmm-l1."
            )
        for name, value in inputs.items():
            if value:
                raise FstalignError(f"a cluster takes no {name}. Leave that out, or run on one machine.")

    def shard(self, bitext: Bitext) -> "ClusterText":
        return ClusterText(bitext, self._tasks)

    def map(
        self, work: Callable[[Item, Workers], Iterable[Result]], items: Iterable[Item]
    ) -> Iterator[Result]:
        tasks = self._tasks
        shared, threads = tasks.broadcast(lambda item: list(work(item, Workers()))), tasks.threads()
        futures = (
            tasks.submit(call, shared, item, near=worker)
            for item, worker in zip(items, itertools.cycle(threads))
        )
        return itertools.chain.from_iterable(tasks.in_order(futures))


class ClusterText:
    """The words and the word pairs are here, for the M-step. The cells are on the workers."""

    def __init__(self, whole: Bitext, tasks: Tasks) -> None:
        self._tasks, self._vocabularies = tasks, tasks.broadcast(whole.vocabularies)
        threads, cells = tasks.threads(), int(whole.source.text.lengths @ whole.target.text.lengths)
        shards_a_thread = math.ceil(cells / _MOST_CELLS_A_SHARD / len(threads))
        count = min(shards_a_thread * len(threads), len(whole.batches))
        edges = [len(whole.batches) * number // count for number in range(count + 1)]
        self._shards = [
            tasks.submit(
                indexed, WorkerShard.of(whole, whole.batches[first:stop]), self._vocabularies, near=worker
            )
            for (first, stop), worker in zip(itertools.pairwise(edges), itertools.cycle(threads))
        ]
        word_pairs = WordPairs(*tasks.summed(add_tables, self._on_shards(word_pairs_of)))
        if whole.index_check:
            whole.index_check(len(word_pairs.targets), 1)
        self.bitext = Bitext(whole.source, whole.target, whole.workers, word_pairs=word_pairs)

    def map(self, work: Callable[[Bitext], Iterable[Result]]) -> Iterator[Result]:
        results = itertools.chain.from_iterable(self._tasks.in_order(self._on_shards(partial(map_on, work))))
        return self.bitext.workers.showing(results, len(self.bitext.batches), "aligning")

    def sum(self, e_step: EStep) -> dict[str, ExpectedCounts]:
        sums = self._tasks.summed(add_sums, self._on_shards(partial(count_on, e_step)))
        return expected_counts(sums, self.bitext)

    def _on_shards(self, work: Callable[..., Any]) -> Iterator[Any]:
        shared = self._tasks.broadcast(work)
        return (self._tasks.submit(call, shared, shard, self._vocabularies) for shard in self._shards)
