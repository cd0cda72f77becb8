"""From a source of pairs to a corpus: whole, or in chunks as the text arrives."""

import dataclasses
import itertools
import logging
import re
from collections.abc import Callable, Iterator

import numpy as np

from fstalign.data.corpus import Corpus, Side, corpus_of, origin_of, sides_of, with_origin
from fstalign.data.tokenization import tokenize_corpus
from fstalign.formats.corpora.plain import MERGED_VERSE, SEPARATOR
from fstalign.formats.corpora.source import PairSource
from fstalign.formats.streams import display_name, warn
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, Sentence, Tokenization
from fstalign.support.workers import Workers

_CHUNK_PAIRS = 20_000
_CHUNK_CHARACTERS = 4 << 20
_BULK_BYTES = 200_000
"""Less text than this is not worth loading Numba for."""
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f]")  # The others are white space.


def read_whole(source: PairSource, threads: int | None = None) -> Corpus:
    """The input as one corpus. `threads=None` takes every core."""
    source.numbers = []
    if source.has_plain_lines() and _has_bulk(source, may_wait=len(source.files) == 1):
        corpus = _in_bulk(source, threads, source.first)
        # If the kernels stopped before the end, the next line is bad, and reading it raises its error.
        next(source.plain_pairs(source.first + len(corpus)), None)
    else:
        corpus = tokenize_corpus(source, source.name, source.tokenization)
    return _Placer(source).placed(corpus, source.first)


def read_chunks(source: PairSource, threads: int | None = None, scale: int = 0) -> Iterator[Corpus]:
    """The input as consecutive small corpora.

    A chunk ends early when a pipe has no whole line ready. A caller that answers nothing before the end gives
    a `scale`: each chunk then waits until it is so many times the usual size, and there is at least one.
    """
    may_wait, limits = scale > 0, chunk_limits(scale)
    first, placer, waits_for_bulk = 1, _Placer(source), may_wait and len(source.files) == 1
    source.numbers = [] if may_wait else None
    has_plain_lines, pairs = source.has_plain_lines(), iter(source)
    while True:
        error = None
        has_bulk = has_plain_lines and _has_bulk(source, waits_for_bulk)
        if has_bulk and (corpus := _in_bulk(source, threads, first, limits, may_wait)):
            pairs = source.plain_pairs(first + len(corpus))
        else:
            chunk, error = next_chunk(pairs, limits, None if may_wait else source.ready)
            corpus = tokenize_corpus(chunk, source.name, source.tokenization)
        # The pairs before a bad line still get their answers.
        if corpus or (may_wait and first == 1 and not error):
            yield placer.placed(corpus, first)
        if error:
            raise error
        if not corpus:
            return
        first += len(corpus)


def chunk_limits(scale: int) -> tuple[int, int]:
    """The most pairs and characters in a chunk."""
    return _CHUNK_PAIRS * max(scale, 1), _CHUNK_CHARACTERS * max(scale, 1)


def _has_bulk(source: PairSource, may_wait: bool = False) -> bool:
    """Whether enough text has arrived for the kernels.

    Only a lone file may be waited for: one writer can feed two pipes, and stall on the one not being read.
    """
    size = 0
    for file in source.files:
        if not (text := file.text_ahead(_BULK_BYTES, least=_BULK_BYTES if may_wait else 1)):
            return False
        size += len(text)
    return size >= _BULK_BYTES


def _in_bulk(
    source: PairSource,
    threads: int | None,
    first: int,
    limits: tuple[int, int] | None = None,
    may_wait: bool = True,
) -> Corpus:
    from fstalign.data.bulk import read_sides

    sides = read_sides(source.files, Workers.create(threads), limits, may_wait)
    merged = list(map(_merged_verses, sides))
    for place in np.flatnonzero(merged[0] | merged[1]).tolist():
        source.excuse_merged_verse(first + place)
    return corpus_of((_emptied(sides[0], merged[0]), _emptied(sides[1], merged[1])), source.name)


def _merged_verses(side: Side) -> Array:
    """A mask over the sentences."""
    merged = np.zeros(len(side.lengths), bool)
    if MERGED_VERSE in side.words:
        alone = np.flatnonzero(side.lengths == 1)
        merged[alone] = side.tokens[side.starts[alone]] == side.words.index(MERGED_VERSE)
    return merged


def _emptied(side: Side, mask: Array) -> Side:
    if not mask.any():
        return side
    kept = side.select(np.flatnonzero(~mask))
    return Side(kept.words, kept.tokens, starts_from(side.lengths * ~mask))


def next_chunk(
    pairs: Iterator[tuple[Sentence, Sentence]],
    limits: tuple[int, int],
    is_ready: Callable[[], bool] | None = None,
) -> tuple[list[tuple[Sentence, Sentence]], FstalignError | None]:
    """A chunk's pairs, and the error that cut it short."""
    chunk, size = [], 0
    try:
        for pair in pairs:
            chunk.append(pair)
            size += _size(pair[0]) + _size(pair[1])
            if len(chunk) >= limits[0] or size >= limits[1] or (is_ready and not is_ready()):
                break
    except FstalignError as error:
        return chunk, error
    return chunk, None


def _size(sentence: Sentence) -> int:
    return len(sentence) if isinstance(sentence, str) else len(sentence) + sum(map(len, sentence))


class _Placer:
    """Tells each chunk where it stands in the input. Warns, once, of what looks like a mistake."""

    def __init__(self, source: PairSource) -> None:
        judges_start = source.first == 1 and not source.is_quiet
        self._source, self._check = source, RawTextCheck(source.tokenization if judges_start else "neither")
        self._has_seen_control = source.is_quiet

    def placed(self, corpus: Corpus, first: int) -> Corpus:
        source = self._source
        self._check.look_at(corpus)
        if len(source.files) == 2 and first == 1 and len(corpus) and SEPARATOR in corpus[0][0]:
            warn(
                f"{display_name(source.files[0].path)}, line 1",
                f"{SEPARATOR!r} is read as a word. If this file holds both languages, give it alone",
            )
        if not self._has_seen_control and (found := [*filter(None, map(_first_control, sides_of(corpus)))]):
            place, character = min(found)
            self._has_seen_control = True
            warn(
                f"{source.name}, {source.unit} {first + place}",
                f"the control character U+{ord(character):04X} is read as text, as are any later ones. "
                "Remove it, or check the encoding",
            )
        excused, source.excused = frozenset(source.excused), set()
        origin = dataclasses.replace(
            origin_of(corpus), first=first, unit=source.unit, excused=excused, numbers=source.numbers or ()
        )
        return with_origin(corpus, origin)


def _first_control(side: Side) -> tuple[int, str] | None:
    """The first sentence that has a control character, and that character."""
    if not _CONTROL.search("".join(side.words)):
        return None
    matches = list(map(_CONTROL.search, side.words))
    token = int(np.argmax(np.array(list(map(bool, matches)))[side.tokens]))
    match = matches[side.tokens[token]]
    return match and (int(np.searchsorted(side.starts, token, "right")) - 1, match[0])


_PAIRS_JUDGED = 200
_FEWEST_SIGNS = 3
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]{25}|[\u3040-\u30ff\u3400-\u9fff]{8}")
_ATTACHED = re.compile(r"\w\w[,!?]( |$)|\w\w\w\.$")
_SIGNS = {
    _UNSPACED: "seems to be written without spaces. Give --raw to cut it into words",
    _ATTACHED: "looks untokenised, with punctuation attached to words. Give --raw, or tokenise it",
}
_SPLIT_SIDES = {"spaces": (0, 1), "source": (1,), "target": (0,)}
"""The sides that each tokenization leaves to white space. With 'neither', the user has vouched for both."""


class RawTextCheck:
    """Judges the first pairs, however they are cut into chunks, and warns once."""

    def __init__(self, tokenization: Tokenization) -> None:
        self._signs = {(sign, side): 0 for sign in _SIGNS for side in _SPLIT_SIDES.get(tokenization, ())}
        self._pairs = 0 if self._signs else _PAIRS_JUDGED

    def look_at(self, corpus: Corpus) -> None:
        if self._pairs >= _PAIRS_JUDGED:
            return
        for pair in itertools.islice(corpus, _PAIRS_JUDGED - self._pairs):
            self._pairs += 1
            for sign, side in self._signs:
                self._signs[sign, side] += bool(sign.search(" ".join(pair[side])))
        for (sign, side), count in self._signs.items():
            if count >= max(_FEWEST_SIGNS, self._pairs / 3):
                logging.getLogger("fstalign").warning(
                    "%s: the %s %s", corpus.name, ("source", "target")[side], _SIGNS[sign]
                )
                self._pairs = _PAIRS_JUDGED
                return
