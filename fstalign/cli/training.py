"""The arguments that say what to train."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fstalign.cli import arguments
from fstalign.support.errors import FstalignError

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.pipeline import Part, Runtime
    from fstalign.training.checkpoints import Checkpointing
    from fstalign.training.trained import Trained

Dictionary = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="Known word pairs: 'source TAB target [TAB weight]', or eflomal's priors."
    ),
]
Earlier = Annotated[
    str | None, typer.Option("--from", metavar="MODEL", help="Go on training this model with the new text.")
]
Checkpoint = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Where checkpoints go.  [default: the output + .checkpoint]"),
]
CheckpointMinutes = Annotated[
    float, typer.Option(metavar="M", help="Write a checkpoint after a pass, once this long has gone by.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint of the same command.")]


@dataclass(frozen=True)
class Training:
    recipe: arguments.RecipeName = None
    settings: arguments.Settings = None
    gold: arguments.TrainingGold = None
    seed: arguments.Seed = 0
    dictionary: Dictionary = None
    earlier: Earlier = None
    checkpoint: Checkpoint = None
    checkpoint_minutes: CheckpointMinutes = 5.0
    resume: Resume = False

    @property
    def files(self) -> list[str | None]:
        return [self.recipe, self.gold, self.dictionary, self.earlier, self.checkpoint]

    def checkpointing(self, output: str | None = None) -> "Checkpointing | None":
        from fstalign.support.destinations import is_stream
        from fstalign.training.checkpoints import Checkpointing

        if self.checkpoint and output and Path(self.checkpoint).resolve() == Path(output).resolve():
            raise FstalignError(f"{output} is both the checkpoint and the output. Name another for one.")
        path = self.checkpoint or (f"{output}.checkpoint" if output and not is_stream(output) else None)
        if self.resume and not path:
            raise FstalignError("--resume needs to know the checkpoint's place. Add --checkpoint FILE.")
        return Checkpointing(path, self.checkpoint_minutes, self.resume) if path else None

    def trainer(
        self, direction: str | None, runtime: "Runtime", output: str | None = None
    ) -> Callable[["Corpus"], tuple["Trained", "Part"]]:
        """Checks what it can now, before a long corpus is read.

        Checkpoints go beside `output`. A caller that gives one removes them, once it has written that file.
        """
        from fstalign import storage
        from fstalign.training.dictionary import read_dictionary
        from fstalign.training.gold import gold_from_file
        from fstalign.training.knowledge import Knowledge
        from fstalign.training.recipe_files import load_recipe, with_settings
        from fstalign.training.run import check_inputs, train_corpus

        if self.earlier and self.recipe:
            raise FstalignError("the model of --from already has its recipe. Drop --recipe.")
        settings = arguments.parsed_settings(self.settings)
        earlier = storage.read_model(self.earlier) if self.earlier else None
        recipe = (
            with_settings(earlier.recipe, settings)
            if earlier
            else load_recipe(self.recipe or "default", settings)
        )
        chosen = direction or (earlier.direction if earlier else "both")
        knowledge = Knowledge(read_dictionary(self.dictionary) if self.dictionary else (), earlier)
        check_inputs(recipe, chosen, self.gold is not None, knowledge)
        runtime.check(recipe, gold=self.gold is not None)
        if plan := self.checkpointing(output):
            plan.check()

        def train(corpus: "Corpus") -> tuple["Trained", "Part"]:
            gold = [] if self.gold is None else gold_from_file(self.gold, corpus)
            result = train_corpus(
                corpus, recipe, chosen, self.seed, runtime, gold, knowledge=knowledge, checkpointing=plan
            )
            if plan and output is None:
                plan.remove()
            return result

        return train

    def saved(self, model: str, templates: list[str] | None) -> "Trained":
        """The model of -m, with any decoding settings. Arguments that only training takes are refused."""
        from fstalign import storage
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
        return storage.read_model(model, templates or ()).decoding_with(
            arguments.parsed_settings(self.settings)
        )
