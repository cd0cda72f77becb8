"""A raw pair whose source has tags, as the words to align and a tree of elements."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fstalign.corpus.corpus import (
    Corpus,
    Cutting,
    Spans,
    origin_of,
    sentences_as_given,
    spans_in,
    with_origin,
)
from fstalign.corpus.cutting import cut_corpus, cut_sentence, is_raw, raw_sides
from fstalign.corpus.markup import TAG
from fstalign.corpus.pairs import Pairs, whole_corpus
from fstalign.tasks.spans import Words

_NAME = re.compile(r"</?([^\s/>]*)")


class Element(NamedTuple):
    """The numbers of an opening and a closing tag. They are equal for a tag that has no partner."""

    first: int
    last: int


@dataclass(frozen=True)
class TaggedPair:
    """`source` is without its tags, and `places` says where in that text each of them stood."""

    source: Words
    target: Words
    tags: list[str]
    places: list[int]
    elements: list[Element]

    @classmethod
    def of(cls, source: str, target: str, cutting: str) -> "TaggedPair":
        tags, pieces = TAG.findall(source), TAG.split(source)
        text, places = "".join(pieces), list(itertools.accumulate(map(len, pieces[:-1])))
        elements, (source_is_raw, target_is_raw) = _elements(tags), raw_sides(cutting)
        plain, other = _cut(text, [], source_is_raw), _cut(target, [], target_is_raw)
        if inner := _inside_words(plain, places):
            shared, target_cuts = _in_shared_words(plain, other, inner)
            cuts = shared | _between_words(text, places, elements)
            plain, other = _cut(text, cuts, source_is_raw), _cut(target, target_cuts, target_is_raw)
        words = [span for span in other.spans if not TAG.fullmatch(target, *span)]
        return cls(plain, Words(target, words), tags, places, elements)


def without_tags(pairs: Pairs) -> Corpus:
    """The words of raw pairs without their tags, to train a model for `Aligner.place_tags`.

    >>> without_tags([("Press <b>Save</b>.", "Enregistrez.")])[0]
    (['Press', 'Save', '.'], ['Enregistrez', '.'])
    """
    corpus = whole_corpus(pairs, usual="neither")
    return words_of(tagged_pairs(corpus), corpus)


def tagged_pairs(corpus: Corpus) -> list[TaggedPair]:
    """A sentence that was given as tokens is joined with spaces."""
    texts = (
        [own if isinstance(own, str) else " ".join(own) for own in pair]
        for pair in sentences_as_given(corpus)
    )
    return [TaggedPair.of(source, target, _cutting_of(corpus)) for source, target in texts]


def words_of(pairs: Iterable[TaggedPair], corpus: Corpus) -> Corpus:
    """The words to align, as a corpus that stands where `corpus` does in the user's input."""
    tokens = ((pair.source.tokens, pair.target.tokens) for pair in pairs)
    words, origin = cut_corpus(tokens, corpus.name, _cutting_of(corpus)), origin_of(corpus)
    return with_origin(words, replace(origin_of(words), first=origin.first, unit=origin.unit))


def name_of(tag: str) -> str:
    """In lower case, since HTML ignores case."""
    return _NAME.findall(tag)[0].lower()


def _cutting_of(corpus: Corpus) -> Cutting:
    """Both sides are raw, unless the corpus was read with just one side so."""
    cutting = origin_of(corpus).cutting
    return cutting if is_raw(cutting) else "both"


def _elements(tags: Sequence[str]) -> list[Element]:
    """In the order of their first tags. A tag that is never closed, such as `<br>`, stands alone."""
    lasts = {number: number for number in range(len(tags))}
    opened: list[tuple[str, int]] = []
    open_names = Counter[str]()
    for number, tag in enumerate(tags):
        name = name_of(tag)
        if tag[1] not in "/!?" and not tag.endswith("/>"):
            opened.append((name, number))
            open_names[name] += 1
        elif tag[1] == "/" and open_names[name]:
            other = None
            while other != name:
                other, first = opened.pop()
                open_names[other] -= 1
            lasts[first] = lasts.pop(number)
    return list(itertools.starmap(Element, lasts.items()))


def _cut(text: str, cuts: Iterable[int], as_raw: bool) -> Words:
    """The text's tokens, none of which runs over a cut."""
    spans: Spans = []
    for start, end in itertools.pairwise([0, *sorted(cuts), len(text)]):
        piece = text[start:end]
        spans += [(start + a, start + b) for a, b in spans_in(piece, cut_sentence(piece, as_raw))]
    return Words(text, spans)


def _inside_words(words: Words, places: Iterable[int]) -> list[tuple[int, tuple[int, int]]]:
    """Each place that lies inside a word, with that word's span."""
    found = ((place, words.touching(place, place + 1)) for place in places)
    return [(place, words.spans[own[0]]) for place, own in found if own and words.spans[own[0]][0] < place]


def _in_shared_words(
    source: Words, target: Words, inner: list[tuple[int, tuple[int, int]]]
) -> tuple[set[int], set[int]]:
    """Where to cut each side, so that a word which both have, like CO2, gets its tag at the same letter."""
    source_cuts, target_cuts = set(), set()
    for place, (start, end) in inner:
        for first, last in target.spans:
            if target.text[first:last] == source.text[start:end]:
                source_cuts.add(place)
                target_cuts.add(first + place - start)
    return source_cuts, target_cuts


def _between_words(text: str, places: list[int], elements: list[Element]) -> set[int]:
    """The places where tags part words, as `<br/>` and `</td><td>` do, but not the end of `<b>H</b>ello`."""
    counts = Counter(places)
    paired = {places[tag] for element in elements if element.first < element.last for tag in element}
    return {
        place
        for place, count in counts.items()
        if not (
            count == 1
            and place in paired
            and text[place - 1 : place].isalpha()
            and text[place : place + 1].islower()
        )
    }
