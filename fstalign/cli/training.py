"""The arguments that say what to train."""

import gc
import importlib
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.formats.writing import is_stream
from fstalign.support.errors import FstalignError

if TYPE_CHECKING:
    from fstalign import Aligner, Checkpoint, Corpus, CorpusFile

Dictionary = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Known translations, as 'source TAB target [TAB weight]' lines or eflomal's priors.",
    ),
]
Earlier = Annotated[
    str | None, typer.Option("--from", metavar="MODEL", help="Go on training this model with the new text.")
]
CheckpointPath = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Where checkpoints go.  [default: the output + .checkpoint]"),
]
CheckpointMinutes = Annotated[
    float, typer.Option(metavar="M", help="Write a checkpoint after a pass, at most every M minutes.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint of the same command.")]


@dataclass(frozen=True)
class TrainingFlags:
    recipe: arguments.RecipeName = None
    settings: arguments.Settings = None
    gold: arguments.TrainingGold = None
    seed: arguments.Seed = 0
    dictionary: Dictionary = None
    earlier: Earlier = None
    checkpoint: CheckpointPath = None
    checkpoint_minutes: CheckpointMinutes = 5.0
    resume: Resume = False

    @property
    def files(self) -> list[str | None]:
        return [self.recipe, self.gold, self.dictionary, self.earlier, self.checkpoint]

    def checkpoint_for(self, output: str) -> "AbstractContextManager[Checkpoint | None]":
        """Checkpoints go beside the output unless they have a place of their own."""
        if self.checkpoint and Path(self.checkpoint).resolve() == Path(output).resolve():
            raise FstalignError(f"{output} is both the checkpoint and the output. Name another for one.")
        path = self.checkpoint or (None if is_stream(output) else f"{output}.checkpoint")
        if self.resume and not path:
            raise FstalignError("--resume needs to know the checkpoint's place. Add --checkpoint FILE.")
        return fstalign.Checkpoint(path, self.checkpoint_minutes, self.resume) if path else nullcontext()

    def raw(self) -> Any:
        """The raw sides that the recipe or the earlier model names, for reading before training."""
        from fstalign.training.recipe_files import load_recipe
        from fstalign.training.trained import read_model

        recipe = read_model(self.earlier).recipe if self.earlier else load_recipe(self.recipe or "default")
        sides = recipe.with_settings(arguments.parsed_settings(self.settings)).text.raw
        return sides != "neither" and sides

    def train(
        self, corpus: "Corpus | CorpusFile", templates: list[str] | None = None, **options: Any
    ) -> "Aligner":
        """`options` are further arguments of `fstalign.train`."""
        if templates:
            raise FstalignError(
                "--templates goes with -m. To train with a file, add it to the recipe's templates."
            )
        if self.earlier and self.recipe:
            raise FstalignError("the model of --from already has its recipe. Drop --recipe.")
        _compile_ahead(options)
        return fstalign.train(
            corpus,
            self.recipe or "default",
            settings=arguments.parsed_settings(self.settings),
            gold=self.gold,
            dictionary=self.dictionary,
            earlier=self.earlier,
            seed=self.seed,
            **options,
        )

    def load(self, model: str, templates: list[str] | None, **options: Any) -> "Aligner":
        """The model of -m, with any decoding settings. Arguments that only training takes are refused."""
        from fstalign.training.gold import gold_readers

        if self.recipe:
            raise FstalignError("a saved model already has its recipe. Give -m or --recipe, not both.")
        if self.gold is not None:
            raise FstalignError(
                f"a saved model learns nothing from --gold. Drop it, or train {gold_readers()} without -m."
            )
        flags = {"dictionary": self.dictionary, "from": self.earlier, "checkpoint": self.checkpoint}
        for flag, value in {**flags, "resume": self.resume}.items():
            if value:
                raise FstalignError(f"--{flag} acts in training, and -m trains nothing. Drop one of them.")
        settings = arguments.parsed_settings(self.settings)
        _compile_ahead(options)
        return fstalign.load(model, templates=templates or (), settings=settings, **options)


def _compile_ahead(options: dict[str, Any]) -> None:
    """Only commands do this, since a library should start no processes unasked."""
    from fstalign.compiled.ahead import compile_ahead
    from fstalign.support.workers import Workers

    compile_ahead(Workers.create(options.get("threads"), memory=options.get("memory")))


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
class RunFlags:
    engine: arguments.EngineName = "compiled"
    threads: arguments.Threads = None
    memory: Memory = None
    scheduler: Scheduler = None
    quiet: arguments.Quiet = False
    verbose: arguments.Verbose = False

    def options(self) -> dict[str, Any]:
        """The arguments that `train` and `load` share."""
        importlib.import_module("fstalign.aligner")
        gc.freeze()  # The imports are done, so collections can be cheap and frequent again.
        gc.set_threshold(50_000)
        client = None
        if self.scheduler is not None:
            from fstalign.data.cluster.connection import connect

            client = connect(self.scheduler)
        return {
            "engine": self.engine,
            "threads": self.threads,
            "memory": self.memory,
            "client": client,
            "progress": not self.quiet,
        }
