"""The arguments that say what to train."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fstalign.cli import arguments
from fstalign.support.errors import FstalignError

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.pipeline import Part, Runtime
    from fstalign.training.trained import Trained


@dataclass(frozen=True)
class Training:
    recipe: arguments.RecipeName = None
    settings: arguments.Settings = None
    gold: arguments.TrainingGold = None
    seed: arguments.Seed = 0

    @property
    def files(self) -> list[str | None]:
        return [self.recipe, self.gold]

    def trainer(
        self, direction: str | None, runtime: "Runtime"
    ) -> Callable[["Corpus"], tuple["Trained", "Part"]]:
        """Checks what it can now, before a long corpus is read."""
        from fstalign import pipeline
        from fstalign.training.gold import check_gold_use, gold_from_file
        from fstalign.training.recipe_files import load_recipe

        recipe = load_recipe(self.recipe or "default", arguments.parsed_settings(self.settings))
        check_gold_use(recipe, self.gold is not None)

        def train(corpus: "Corpus") -> tuple["Trained", "Part"]:
            gold = [] if self.gold is None else gold_from_file(self.gold, corpus)
            return pipeline.train_corpus(corpus, recipe, direction or "both", self.seed, runtime, gold)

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
        return storage.read_model(model, templates or ()).decoding_with(
            arguments.parsed_settings(self.settings)
        )
