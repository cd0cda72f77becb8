"""What training and aligning ask of a cluster. `fstalign.cluster` provides it, so they import no Dask."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from fstalign.inference.trellis import Engine, Trellis
from fstalign.lexicon.bitext import Bitext
from fstalign.models.base import Model
from fstalign.models.lexical import LexicalModel
from fstalign.support.errors import FstalignError
from fstalign.training.continuing import is_plain
from fstalign.training.recipe import Recipe

if TYPE_CHECKING:
    from fstalign.training.em import Tally

Result = TypeVar("Result")


class RemoteBitext(Bitext, ABC):
    """Its words and word pairs are here, for the M-step. Its cells are on other machines."""

    @abstractmethod
    def expect(
        self, models: Mapping[str, LexicalModel], engine: Engine, agreement: bool
    ) -> dict[str, "Tally"]:
        """What `em.expect` gives with rounded sums."""

    @abstractmethod
    def map_trellises(
        self, models: Mapping[str, Model], work: Callable[[dict[str, Trellis]], Result]
    ) -> Iterator[Result]:
        """A result for each batch, in order. `work` travels with all that it refers to."""


class Cluster(Protocol):
    def spread(self, bitext: Bitext) -> RemoteBitext: ...

    def map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
        """Results in order. `work` travels once to each worker, and few items are under way at a time."""
        ...


def check_recipe(recipe: Recipe) -> None:
    if recipe.encoder.name or not is_plain(recipe):
        raise FstalignError(
            f"the recipe {recipe.name} cannot run on a cluster, which takes only EM on ibm1, diagonal, hmm "
            "and parametric stages, without kneser-ney or an encoder. Run it on one machine, or use a recipe "
            "such as default, hmm or hmm-l1."
        )


def refuse(**given: object) -> None:
    """For inputs that only one machine takes."""
    for name, value in given.items():
        if value:
            raise FstalignError(f"a cluster takes no {name}. Leave that out, or run on one machine.")
