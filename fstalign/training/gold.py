"""Gold links in training: checked against the corpus and the recipe, and placed among the corpus's pairs."""

import logging
import os
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.corpus import (
    Corpus,
    Origin,
    corpus_of,
    joined_sides,
    origin_of,
    sides_of,
    with_origin,
)
from fstalign.data.evidence import users_matrices
from fstalign.data.inputs import CorpusReader
from fstalign.data.known_links import Masks, corpus_masks
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold, read_gold
from fstalign.formats.links.placing import has_lines, matched, matched_by_line, without_pairs
from fstalign.formats.links.records import GoldPair, Record
from fstalign.formats.streams import display_name, line_error
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array, PathLike
from fstalign.training.recipe import Recipe
from fstalign.training.recipe_files import built_in_recipes, load_recipe


class Supervision(NamedTuple):
    """What a user says of the corpus's first pairs. With any of it, the corpus is one resident shard."""

    gold: Sequence[Gold] = ()
    evidence: Sequence[Any] | None = None
    known: Masks = Masks()

    def __bool__(self) -> bool:
        return bool(self.gold or self.known) or self.evidence is not None


def supervised(
    reader: CorpusReader, gold: Any, evidence: Sequence[Any] | None, known: Any
) -> tuple[CorpusReader, Supervision]:
    """Check the arguments of `train` against the corpus, and move its gold pairs to the start.

    Evidence and known links move with their pairs. A gold pair that the corpus lacks has neither.
    """
    if gold or known is not None:  # Their links count tokens.
        reader.warn_of_other_tokens()
    corpus = reader.whole()
    references, masks = gold_for(gold, corpus), corpus_masks(known, corpus)
    moved, order = gold_first(corpus, references)
    if order is None:
        return reader, Supervision(without_pairs(references), evidence, masks)
    if matrices := list(users_matrices(corpus, evidence, np.arange(len(corpus))) or ()):
        shapes = zip(order, *(side.lengths for side in sides_of(moved)), strict=True)
        evidence = [
            matrices[number] if number < len(matrices) else np.ones(shape) for number, *shape in shapes
        ]
    return CorpusReader(moved), Supervision(without_pairs(references), evidence, masks.select(order))


def gold_for(gold: PathLike | Iterable[Gold] | None, corpus: Corpus) -> list[Gold]:
    """The gold of a file or a list, which must fit the corpus's first pairs unless it has tokens."""
    if gold is None:
        return []
    if isinstance(gold, str | os.PathLike):
        references = read_gold(gold, pairs=corpus)
        if not references:
            raise FstalignError(
                f"{display_name(gold)}: the gold has no pairs. "
                "Give a line of links for each of the first pairs."
            )
        return _fitting(references, gold, corpus)
    references = list(gold) if isinstance(gold, Iterable) else [gold]
    if not all(isinstance(reference, Gold) for reference in references):
        raise FstalignError("the gold must be a list of Gold, or the name of a file. Give one of those.")
    return _fitting(references, "the gold", corpus)


def usable_gold(gold: Sequence[Gold], usable: Array) -> list[Gold]:
    """The gold of the pairs that can be aligned."""
    kept = [reference for reference, is_usable in zip(gold, usable, strict=False) if is_usable]
    if gold and not any(reference.sure for reference in kept):
        raise FstalignError(
            "the gold has no sure link in a pair that can be aligned. Write sure links as 'i-j'."
        )
    return kept


def check_gold_use(recipe: Recipe, has_gold: bool) -> None:
    if recipe.reads_gold and not has_gold:
        raise FstalignError(
            f"the recipe {recipe.name} learns from gold links. "
            "Give them with --gold FILE (in Python, gold=), or choose another recipe."
        )
    if recipe.decode.tune and not recipe.decode.uses_mean_posterior:
        raise FstalignError("tuning corrects the mean posterior. Set method=posterior and symmetrize=mean.")
    if has_gold and not recipe.reads_gold:
        raise FstalignError(
            f"the recipe {recipe.name} reads no gold. Leave out --gold, or choose {gold_readers()}."
        )


def gold_readers() -> str:
    """The built-in recipes that read gold, for a message."""
    return " or ".join(name for name in built_in_recipes() if load_recipe(name).reads_gold)


def _fitting(gold: list[Gold], name: PathLike, corpus: Corpus) -> list[Gold]:
    """The same gold. Its first line that does not fit the corpus is an error."""
    if gold and all(reference.pair for reference in gold):
        return gold
    if len(gold) > len(corpus):
        problem = (
            f"the gold has {counted(len(gold), 'pair')}, but {corpus.name} has only {len(corpus):,}. "
            "Give a corpus that starts with all the gold pairs."
        )
        raise line_error(name, len(corpus) + 1, problem)
    source, target = sides_of(corpus)
    for number, reference in enumerate(gold):
        rows, columns = source.lengths[number], target.lengths[number]
        for i, j in reference.possible:
            if not (0 <= i < rows and 0 <= j < columns):
                problem = (
                    f"the link {i}-{j} lies outside its pair of {rows} source and {columns} target words. "
                    "Count from 0, put the source first, and start the corpus with the gold pairs."
                )
                raise line_error(name, number + 1, problem)
    return gold


_Tokens = tuple[tuple[str, ...], tuple[str, ...]]


def places_in(corpus: Corpus, gold: Sequence[Gold]) -> list[int | None]:
    """The number of each gold pair in the corpus, or None. Gold without tokens is for the first pairs."""
    pairs, first = [each.pair for each in gold if each.pair], list[int | None](range(len(gold)))
    if len(pairs) < len(gold):
        return first
    beside = [(pair[:2], corpus[number]) for number, pair in enumerate(pairs[: len(corpus)])]
    if len(beside) == len(pairs) and all(_folded(own) == _folded(other) for own, other in beside):
        return first
    places = _found(corpus, pairs)
    # The same pairs may be spelt otherwise, as when the corpus was stemmed.
    is_respelt = len(beside) == len(pairs) and all(_lengths(own) == _lengths(other) for own, other in beside)
    if is_respelt and all(pair.line is None for pair in pairs) and places.count(None) * 2 > len(places):
        return first
    return places


def with_gold_pairs(corpus: Corpus, gold: Sequence[Gold]) -> tuple[Corpus, list[int]]:
    """The corpus followed by the gold pairs that it lacks, and the number of each gold pair in that."""
    places = places_in(corpus, gold)
    absent = [each.pair[:2] for each, place in zip(gold, places, strict=True) if place is None and each.pair]
    after = iter(range(len(corpus), len(corpus) + len(absent)))
    numbers = [next(after) if place is None else place for place in places]
    if not absent:
        return corpus, numbers
    logging.getLogger("fstalign").warning(
        "%s lacks %s, added here after its last line. If it should have them, check that it is cut into "
        "tokens as it was for the gold.",
        corpus.name,
        counted(len(absent), "gold pair"),
    )
    source, target = map(joined_sides, zip(sides_of(corpus), sides_of(Corpus(absent)), strict=True))
    origin = replace(origin_of(corpus), texts=None, listed=None)
    return with_origin(corpus_of((source, target), corpus.name), origin), numbers


def gold_first(corpus: Corpus, gold: Sequence[Gold]) -> tuple[Corpus, Array | None]:
    """The corpus with the gold pairs first, as trainers expect, and each pair's old number if any moved."""
    whole, numbers = with_gold_pairs(corpus, gold)
    if whole is corpus and numbers == list(range(len(gold))):
        return corpus, None
    order = np.concatenate([numbers, np.delete(np.arange(len(whole)), numbers)])
    source, target = (side.select(order) for side in sides_of(whole))
    moved = corpus_of((source, target), f"{corpus.name} with its gold pairs first")
    return with_origin(moved, Origin(unit="pair", tokenization=origin_of(corpus).tokenization)), order


def beside_links(
    records: Sequence[Record], gold: Sequence[Gold], corpus: Corpus | None
) -> tuple[list[Alignment], list[Gold]]:
    """Links and gold side by side. The corpus, or else the links' own tokens, show where a pair stands."""
    found = [record.links for record in records]
    if corpus is None and records and all(record.pair for record in records):
        corpus = Corpus(record.pair[:2] for record in records if record.pair)
    if corpus is not None:
        return matched(found, gold, places_in(corpus, gold))
    return matched_by_line(found, gold) if has_lines(gold) else (found, list(gold))


def _found(corpus: Corpus, pairs: Sequence[GoldPair]) -> list[int | None]:
    """A pair takes the line that it names if its tokens are there, and else the first free line with them."""
    places: list[int | None] = [None] * len(pairs)
    taken: set[int] = set()
    for index, pair in enumerate(pairs):
        number = (pair.line or 0) - 1
        if 0 <= number < len(corpus) and number not in taken and _tokens(corpus[number]) == pair[:2]:
            places[index] = number
            taken.add(number)
    sought = [index for index, place in enumerate(places) if place is None]
    free: dict[_Tokens, deque[int]] = defaultdict(deque)
    for number in _candidates(corpus, [pairs[index] for index in sought]) if sought else ():
        if number not in taken:
            free[_tokens(corpus[number])].append(number)
    for index in sought:
        if numbers := free.get(pairs[index][:2]):
            places[index] = numbers.popleft()
    return places


def _candidates(corpus: Corpus, pairs: Sequence[GoldPair]) -> list[int]:
    """The corpus's pairs whose word numbers have the same sums as one of these, which few others have."""
    sums, wanted = np.zeros(len(corpus), np.int64), np.zeros(len(pairs), np.int64)
    for side, sentences in zip(sides_of(corpus), zip(*pairs, strict=True), strict=False):
        numbers = {word: number for number, word in enumerate(side.words)}
        sums = (sums << 31) + np.diff(starts_from(side.tokens)[side.starts])
        wanted = (wanted << 31) + [sum(numbers.get(word, 0) for word in words) for words in sentences]
    return np.flatnonzero(np.isin(sums, wanted)).tolist()


def _tokens(pair: Sequence[Sequence[str]]) -> _Tokens:
    return tuple(pair[0]), tuple(pair[1])


def _folded(pair: Sequence[Sequence[str]]) -> list[list[str]]:
    return [[word.casefold() for word in side] for side in pair]


def _lengths(pair: Sequence[Sequence[str]]) -> list[int]:
    return list(map(len, pair))
