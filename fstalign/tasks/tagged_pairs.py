"""A raw pair whose source has tags, as the words to align and a tree of elements."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fstalign.data.corpus import Corpus, Spans, origin_of, sentences_as_given, spans_in, with_origin
from fstalign.data.inputs import CorpusReader, Pairs, with_codes
from fstalign.data.tokenization import is_raw, raw_sides, tokenize_corpus, tokenize_sentence
from fstalign.formats.markup import BEGINNING_OF, TAG
from fstalign.support.types import Tokenization
from fstalign.tasks.spans import TokenizedText

_NAME = re.compile(r"</?([^\s/>]*)")
_PAIRED_BY = [re.compile(rf"""\s{key}\s*=\s*["']([^"']*)""") for key in ("i", "startRef", "rid", "id")]
"""The attributes that pair two empty codes of XLIFF or TMX. The first that a code has counts."""


class Element(NamedTuple):
    """The numbers of an opening and a closing tag. They are equal for a tag that has no partner."""

    first: int
    last: int


@dataclass(frozen=True)
class TaggedPair:
    """`source` is the text without its tags, and `places` has the offset at which each tag stood.

    A target that already has all the tags `is_finished`. If it has only some, they are removed.
    """

    source: TokenizedText
    target: TokenizedText
    tags: list[str]
    places: list[int]
    elements: list[Element]
    is_finished: bool

    @classmethod
    def of(cls, source: str, target: str, tokenization: str) -> "TaggedPair":
        tags, pieces = TAG.findall(source), TAG.split(source)
        text, places = "".join(pieces), list(itertools.accumulate(map(len, pieces[:-1])))
        elements, (source_is_raw, target_is_raw) = _elements(tags), raw_sides(tokenization)
        is_finished = sorted(TAG.findall(target)) == sorted(tags)
        target = target if is_finished else _without_elements(target, set(map(name_of, tags)))
        plain, other = _tokenized(text, [], source_is_raw), _tokenized(target, [], target_is_raw)
        if inner := _inside_words(plain, places):
            shared, target_cuts = _in_shared_words(plain, other, inner)
            cuts = shared | _between_words(text, places, elements)
            plain, other = (
                _tokenized(text, cuts, source_is_raw),
                _tokenized(target, target_cuts, target_is_raw),
            )
        words = [span for span in other.spans if not TAG.fullmatch(target, *span)]
        return cls(plain, TokenizedText(target, words), tags, places, elements, is_finished)


def without_tags(pairs: Pairs) -> Corpus:
    """The words of raw pairs without their tags, to train a model for `Aligner.place_tags`.

    >>> without_tags([("Press <b>Save</b>.", "Enregistrez.")])[0]
    (['Press', 'Save', '.'], ['Enregistrez', '.'])
    """
    corpus = CorpusReader(with_codes(pairs), "neither").whole()
    return words_of(tagged_pairs(corpus), corpus)


def tagged_pairs(corpus: Corpus) -> list[TaggedPair]:
    """A sentence that was given as tokens is joined with spaces."""
    texts = (
        [side if isinstance(side, str) else " ".join(side) for side in pair]
        for pair in sentences_as_given(corpus)
    )
    return [TaggedPair.of(source, target, _tokenization_of(corpus)) for source, target in texts]


def words_of(pairs: Iterable[TaggedPair], corpus: Corpus) -> Corpus:
    """The words to align, as a corpus whose messages name the same lines as those of `corpus`."""
    tokens = ((pair.source.tokens, pair.target.tokens) for pair in pairs)
    words, origin = tokenize_corpus(tokens, corpus.name, _tokenization_of(corpus)), origin_of(corpus)
    return with_origin(
        words, replace(origin_of(words), first=origin.first, unit=origin.unit, excused=origin.excused)
    )


def name_of(tag: str) -> str:
    """The tag's name in lower case, since HTML ignores case."""
    return _NAME.findall(tag)[0].lower()


def _tokenization_of(corpus: Corpus) -> Tokenization:
    """Tokenize both sides as raw text, unless the corpus was read with only one side raw."""
    tokenization = origin_of(corpus).tokenization
    return tokenization if is_raw(tokenization) else "both"


def _without_elements(text: str, names: set[str]) -> str:
    """Remove the tags with these names. An empty tag between two letters leaves a space."""

    def replacement(tag: re.Match[str]) -> str:
        if name_of(tag[0]) not in names:
            return tag[0]
        neighbours = text[tag.start() - 1 : tag.start()], text[tag.end() : tag.end() + 1]
        return " " * (
            not _role_of(tag[0])[0] and all(letter.lower() != letter.upper() for letter in neighbours)
        )

    return TAG.sub(replacement, text)


def _role_of(tag: str) -> tuple[str, bool]:
    """What the tag has in common with its partner, or '' if it can have none, and whether it closes."""
    name = name_of(tag)
    if not tag.endswith("/>"):
        return "" if tag[1] in "!?" else name, tag[1] == "/"
    if name not in BEGINNING_OF and name not in BEGINNING_OF.values():
        return "", False
    identifier = next((found[1] for pattern in _PAIRED_BY if (found := pattern.search(tag))), "")
    return f"{BEGINNING_OF.get(name, name)}/{identifier}", name in BEGINNING_OF


def _elements(tags: Sequence[str]) -> list[Element]:
    """In the order of their first tags. A tag that is never closed, such as `<br>`, stands alone.

    Two empty codes make an element too, unless they cross another, since they need not nest.
    """
    roles = list(enumerate(map(_role_of, tags)))
    lasts = _partners((number, key, closes) for number, (key, closes) in roles if "/" not in key)
    codes, ancestors = defaultdict(list), [-1]
    for number, (key, closes) in roles:
        if number in lasts:
            ancestors.append(number)
        elif number == lasts.get(ancestors[-1]):
            ancestors.pop()
        elif "/" in key:
            codes[ancestors[-1]].append((number, key, closes))
    for siblings in codes.values():
        lasts |= _partners(siblings)
    closing = set(lasts.values())
    return [Element(first, lasts.get(first, first)) for first in range(len(tags)) if first not in closing]


def _partners(tags: Iterable[tuple[int, str, bool]]) -> dict[int, int]:
    """Each closing tag's number by its opening tag's. Of two pairs that cross, the first counts."""
    lasts: dict[int, int] = {}
    opened: list[tuple[str, int]] = []
    open_keys = Counter[str]()
    for number, key, closes in tags:
        if key and not closes:
            opened.append((key, number))
            open_keys[key] += 1
        elif open_keys[key]:
            other = None
            while other != key:
                other, first = opened.pop()
                open_keys[other] -= 1
            lasts[first] = number
    return lasts


def _tokenized(text: str, cuts: Iterable[int], as_raw: bool) -> TokenizedText:
    """The text's tokens, with a boundary forced at each offset in `cuts`."""
    spans: Spans = []
    for start, end in itertools.pairwise([0, *sorted(cuts), len(text)]):
        piece = text[start:end]
        spans += [(start + a, start + b) for a, b in spans_in(piece, tokenize_sentence(piece, as_raw))]
    return TokenizedText(text, spans)


def _inside_words(words: TokenizedText, places: Iterable[int]) -> list[tuple[int, tuple[int, int]]]:
    """Each place that lies inside a word, with that word's span."""
    found = ((place, words.touching(place, place + 1)) for place in places)
    return [
        (place, words.spans[touched[0]])
        for place, touched in found
        if touched and words.spans[touched[0]][0] < place
    ]


def _in_shared_words(
    source: TokenizedText, target: TokenizedText, inner: list[tuple[int, tuple[int, int]]]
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
