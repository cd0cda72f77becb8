"""What every model provides. A model is one direction's parameters, and never changes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

from fstalign.data.bitext import Batch, Bitext, View
from fstalign.data.memory import ModelFootprint
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Trellis, Trellises
from fstalign.lexicon.lexicon import Lexicon
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, PathLike, State

Filler: TypeAlias = Callable[[Batch], Trellis]


class Supports(Flag):
    """What a model can do besides aligning. Training asks this, and never for the model's class."""

    NOTHING = 0
    WORD_LEXICON = auto()
    """Its lexicon pairs single words, so it can agree, back off to prefixes, and be followed by a stage."""
    ABSENT_WORDS = auto()
    """Its vocabularies may hold words that the training text lacks, such as a dictionary's."""
    CONTINUING = auto()
    """Training can go on from it with new text."""
    SHARDS = auto()
    """Its statistics are one array, so those of separate shards can be added up."""
    EVERYTHING = WORD_LEXICON | ABSENT_WORDS | CONTINUING | SHARDS


class Factor(NamedTuple):
    """One of the numbers that multiply to a word's weight for each choice."""

    name: str
    values: Array
    meaning: str
    parts: Sequence[dict[str, float]] = ()
    """For each choice, the terms that make up the value."""


def parts_by_choice(terms: dict[str, list[float]]) -> list[dict[str, float]]:
    """A factor's `parts`, from each term's value for each choice."""
    return [dict(zip(terms, values, strict=True)) for values in zip(*terms.values(), strict=True)]


@dataclass(frozen=True)
class Model(ABC):
    name: ClassVar[str]
    Options: ClassVar[type]
    """The keys that a recipe's stage may set."""
    trainers: ClassVar[tuple[str, ...]]
    """The trainers that can train it, with its usual one first."""
    supports: ClassVar[Supports] = Supports.WORD_LEXICON
    starts_from_both: ClassVar[bool] = False
    """Whether it needs the previous stage in both directions."""
    least_passes: ClassVar[int] = 0
    text_keys: ClassVar[tuple[str, ...]] = ()
    """The keys that describe the text at hand, and so may change after training."""

    options: Any
    lexicon: Lexicon

    @classmethod
    def check_previous(cls, options: Any, previous: "type[Model] | None", previous_options: Any) -> None:
        """Refuse a stage before it that it cannot start from. A first stage has `None` before it."""
        if previous and Supports.WORD_LEXICON not in previous.supports:
            raise FstalignError(f"{cls.name} cannot follow {previous.name}. Make that the last stage.")

    @classmethod
    def check_files(cls, options: Any) -> None:
        """Refuse faulty files among the options, before any stage trains. Most models read none."""
        return

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        """The memory that it takes. Most models hold only a lexicon of word pairs."""
        return ModelFootprint()

    @classmethod
    def reads_gold(cls, options: Any) -> bool:
        return False

    def alternatives(self) -> Sequence[Self]:
        """Other settings of the model. After a pass, training keeps whichever does best on the gold."""
        return ()

    @abstractmethod
    def filler(self, view: View) -> Filler:
        """Look up the weights that this text needs, and return the function that fills its trellises."""

    @abstractmethod
    def factors(self, trellis: Trellis, position: int) -> list[Factor]:
        """For a trellis of one pair, factors whose product is that word's weight for each choice."""

    def columns_for(self, given_lengths: Array) -> Array:
        """About how many weights a generated word needs. It decides how much text is aligned at once."""
        return given_lengths

    def exhaustive(self) -> Self:
        """The same model for a close look at one pair, without what it prunes for a corpus's sake."""
        return self

    def jump_parts(self, trellis: Trellis, state: int) -> Sequence[dict[str, float]]:
        """For each choice, the terms of the transition to it from this state, if it has several."""
        return ()

    @property
    def plugin_files(self) -> list[str]:
        """The user's own files that it has run."""
        return []

    @property
    def plugin_warnings(self) -> list[str]:
        """What the user should be told about those files."""
        return []

    def with_plugins(self, files: Sequence[PathLike]) -> Self:
        """A loaded model, given the user's own files that it was trained with."""
        return self

    def describe(self) -> dict[str, Any]:
        """Learned values worth showing to a person."""
        return {"lexicon entries": sum(len(level.table.values) for level in self.lexicon.levels)}

    def state(self) -> State:
        """The parameters besides the options and the lexicon."""
        return {}

    @classmethod
    def restore(
        cls, options: Any, lexicon: Lexicon, state: State, vocabularies: tuple[Vocabulary, Vocabulary]
    ) -> Self:
        """The inverse of `state`. Vocabularies are (given, generated). Bad values raise ValueError."""
        return cls(options, lexicon)

    @classmethod
    def load(
        cls, options: Any, stored: State, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool
    ) -> Self:
        """Restore the lexicon and then the model. Vocabularies are (given, generated)."""
        given, generated = vocabularies
        lexicon = Lexicon.restore(stored["lexicon"], (generated, given) if reverse else vocabularies, reverse)
        return cls.restore(options, lexicon, stored["parameters"], vocabularies)


def trellis_filler(models: Mapping[str, Model], bitext: Bitext) -> Callable[[range], Trellises]:
    """Look up the weights that the text needs, and return the function that fills a batch's trellises."""
    fillers = {name: model.filler(View(bitext, name)) for name, model in models.items()}
    return lambda pairs: {name: fill(Batch(View(bitext, name), pairs)) for name, fill in fillers.items()}
