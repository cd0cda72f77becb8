"""The arguments that say how a job runs. None of them changes its links."""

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


@dataclass(frozen=True)
class Running:
    engine: arguments.EngineName = "compiled"
    threads: arguments.Threads = None
    memory: Memory = None
    quiet: arguments.Quiet = False

    def runtime(self) -> "Runtime":
        from fstalign.training.runtime import Runtime

        return Runtime.create(self.engine, self.threads, not self.quiet, self.memory)
