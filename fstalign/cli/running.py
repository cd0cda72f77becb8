"""The arguments that say how a job runs. None of them changes its links."""

import gc
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from fstalign.cli import arguments

if TYPE_CHECKING:
    from fstalign.training.runtime import Runtime

Memory = Annotated[
    str | None,
    typer.Option(
        metavar="SIZE", help="Such as 2GB. Past it, the index goes to disk.  [default: the machine's]"
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler, like tcp://HOST:8786."),
]


@dataclass(frozen=True)
class Running:
    engine: arguments.EngineName = "compiled"
    threads: arguments.Threads = None
    memory: Memory = None
    scheduler: Scheduler = None
    quiet: arguments.Quiet = False

    def runtime(self) -> "Runtime":
        from fstalign.cluster.connection import connect, on_cluster
        from fstalign.training.runtime import Runtime

        gc.freeze()  # the imports are done, so collections can be cheap and frequent again
        gc.set_threshold(50_000)
        runtime = Runtime.create(self.engine, self.threads, not self.quiet, self.memory)
        return runtime if self.scheduler is None else on_cluster(runtime, connect(self.scheduler))
