"""The arguments that say how a job runs. None of them changes its links."""

import gc
import importlib
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from fstalign.cli import arguments

Memory = Annotated[
    str | None,
    typer.Option(
        metavar="SIZE", help="The most to use, such as 2GB. The rest waits on disk.  [default: the machine's]"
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
    verbose: arguments.Verbose = False

    def options(self) -> dict[str, Any]:
        """The arguments that `train` and `load` share."""
        from fstalign.jobs.cluster import connection

        importlib.import_module("fstalign.aligner")
        gc.freeze()  # The imports are done, so collections can be cheap and frequent again.
        gc.set_threshold(50_000)
        return {
            "engine": self.engine,
            "threads": self.threads,
            "memory": self.memory,
            "client": None if self.scheduler is None else connection.connect(self.scheduler),
            "progress": not self.quiet,
        }
