"""A raw pair whose source has tags, as the words to align and a tree of elements."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from fstalign.data.corpus import Corpus, Spans, origin_of, sentences_as_given, spans_in, with_origin
from fstalign.data.inputs import CorpusReader, Pairs, with_codes
from fstalign.data.tokenization import is_raw, raw_sides, tokenize_corpus, tokenize_sentence
from fstalign.support.types import Tokenization
from fstalign.tasks.codes import Element, Markup, parse_markup
from fstalign.tasks.spans import TokenizedText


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
    markup: Markup

    @classmethod
    def of(cls, source: str, target: str, tokenization: str) -> "TaggedPair":
        markup, (source_is_raw, target_is_raw) = parse_markup(source, target), raw_sides(tokenization)
        text, target, places, elements = markup.source, markup.target, markup.places, markup.elements
        pins = set(markup.pinned.values())
        plain, other = _tokenized(text, [], source_is_raw), _tokenized(target, pins, target_is_raw)
        if inner := _inside_words(plain, places):
            shared, target_cuts = _in_shared_words(plain, other, inner)
            cuts = shared | _between_words(text, places, elements)
            plain, other = (
                _tokenized(text, cuts, source_is_raw),
                _tokenized(target, pins | target_cuts, target_is_raw),
            )
        words = [
            (a, b) for a, b in other.spans if not any(a < end and start < b for start, end in markup.opaque)
        ]
        return cls(
            plain, TokenizedText(target, words), markup.tags, places, elements, markup.is_finished, markup
        )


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


def _tokenization_of(corpus: Corpus) -> Tokenization:
    """Tokenize both sides as raw text, unless the corpus was read with only one side raw."""
    tokenization = origin_of(corpus).tokenization
    return tokenization if is_raw(tokenization) else "both"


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
