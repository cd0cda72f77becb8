"""Whatever a user gives as sentence pairs, as one corpus or as a stream of small ones.

`usual` is the cutting for input that names none of its own, which is a model's.
"""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from fstalign.data.chunks import next_chunk
from fstalign.data.corpus import (
    Corpus,
    Tokenization,
    checked_pair,
    consecutive_pairs,
    origin_of,
    sides_of,
    with_origin,
)
from fstalign.data.corpus_file import CorpusFile
from fstalign.data.extents import Chunk, chunks_for_others
from fstalign.data.tokenization import is_raw, retokenized, tokenize_corpus
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike, Sentence

Pairs: TypeAlias = Corpus | CorpusFile | Iterable[tuple[Sentence, Sentence]]

_NAME = "the corpus"
_PAIRS_A_CHUNK = 20_000


def whole_corpus(pairs: Pairs, threads: int | None = None, usual: Tokenization = "spaces") -> Corpus:
    if isinstance(pairs, CorpusFile):
        return pairs._read(usual, threads)
    if not isinstance(pairs, Corpus):
        return tokenize_corpus(_iterator(pairs), _NAME, usual)
    return retokenized(pairs, usual) if own_cutting(pairs) == "spaces" and is_raw(usual) else pairs


def chunks_of(pairs: Pairs, threads: int | None = None, usual: Tokenization = "spaces") -> Iterable[Corpus]:
    """Consecutive corpora, each read only when it is asked for."""
    if isinstance(pairs, CorpusFile):
        return pairs._chunks(usual, threads)
    if isinstance(pairs, Corpus):
        return [whole_corpus(pairs, threads, usual)]
    return _growing_chunks(_iterator(pairs), "neither" if usual == "spaces" else usual)


def small_chunks(pairs: Pairs, threads: int | None, usual: Tokenization) -> Iterator[Corpus]:
    """What `whole_corpus` gives, in at least one chunk. It is for a caller that reads to the end."""
    if isinstance(already_read(pairs, usual), Corpus):
        corpus = whole_corpus(pairs, threads, usual)
        every = range(len(corpus))
        for start in every[::_PAIRS_A_CHUNK] or [0]:
            yield consecutive_pairs(corpus, every[start : start + _PAIRS_A_CHUNK])
    elif isinstance(pairs, CorpusFile):
        yield from pairs._chunks(usual, threads, is_patient=True)
    else:
        checked = (checked_pair(pair, _NAME, number) for number, pair in enumerate(_iterator(pairs), 1))
        for first in itertools.count(1, _PAIRS_A_CHUNK):
            corpus = tokenize_corpus(itertools.islice(checked, _PAIRS_A_CHUNK), _NAME, usual)
            if corpus or first == 1:
                yield with_origin(corpus, replace(origin_of(corpus), first=first))
            if len(corpus) < _PAIRS_A_CHUNK:
                return


def shared_chunks(
    pairs: Pairs, usual: Tokenization, is_shared: Callable[[Sequence[PathLike]], bool]
) -> Iterator[Chunk] | None:
    """For an unread file that other processes can read for themselves, as `chunks_for_others` says."""
    if not isinstance(pairs, CorpusFile) or already_read(pairs, usual) is not None:
        return None
    return chunks_for_others(pairs._layout, pairs._cutting_or(usual), is_shared)


def remember(pairs: Pairs, usual: Tokenization, text: Corpus | Callable[[], Iterator[Corpus]]) -> None:
    """Tell a `CorpusFile` what its `small_chunks` came to, or where they are, since a pipe is now spent."""
    if isinstance(pairs, CorpusFile) and already_read(pairs, usual) is None:
        if isinstance(text, Corpus):
            pairs._corpora[pairs._cutting_or(usual)] = text
        elif pairs._has_pipe():
            pairs._stored[pairs._cutting_or(usual)] = text


def cutting_for(pairs: Pairs, usual: Tokenization) -> Tokenization:
    return usual if own_cutting(pairs) == "spaces" else own_cutting(pairs)


def with_codes(pairs: Pairs) -> Pairs:
    """A file of TMX or XLIFF then gives each segment as XML, with its inline codes as tags."""
    return pairs._with_codes if isinstance(pairs, CorpusFile) else pairs


def already_read(pairs: Pairs, usual: Tokenization) -> object:
    """A `CorpusFile` that has been read whole stands for that corpus."""
    return pairs._corpora.get(pairs._cutting_or(usual)) if isinstance(pairs, CorpusFile) else pairs


def own_cutting(pairs: Pairs) -> Tokenization:
    if isinstance(pairs, CorpusFile):
        return pairs._tokenization
    return origin_of(pairs).tokenization if isinstance(pairs, Corpus) else "spaces"


def cut_for_links(pairs: Pairs, usual: Tokenization) -> Pairs:
    """The pairs, with a `Corpus` already cut. Warns where their links will not be what the user expects."""
    log, own = logging.getLogger("fstalign"), own_cutting(pairs)
    if is_raw(usual) and own not in ("spaces", "neither", usual):
        log.warning(
            "this text is cut in another way than the model's was (raw sides: %s), so fewer of its words "
            "may be known. Without a flag, the model cuts it in its own way",
            usual,
        )
    if not isinstance(pairs, Corpus):
        return pairs
    cut = whole_corpus(pairs, usual=usual)
    if any(
        (old.lengths != new.lengths).any() for old, new in zip(sides_of(pairs), sides_of(cut), strict=True)
    ):
        log.warning(
            "%s was split at white space, and is cut again as raw text, so links do not count the tokens "
            "that this Corpus shows. Read it with raw=%r, or ask for positions='words'",
            pairs.name,
            usual == "both" or usual,
        )
    return cut


def _iterator(pairs: Pairs) -> Iterator[tuple[Sentence, Sentence]]:
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise FstalignError(
            f"expected sentence pairs, not {pairs!r:.80}. To read a file, call fstalign.read_corpus."
        )
    return iter(pairs)


def _growing_chunks(
    pairs: Iterator[tuple[Sentence, Sentence]], tokenization: Tokenization
) -> Iterator[Corpus]:
    """Each chunk is as long as all before it, up to a limit, so the first answers come at once."""
    checked, first = (checked_pair(pair, _NAME, number) for number, pair in enumerate(pairs, 1)), 1
    while True:
        chunk, error = next_chunk(itertools.islice(checked, first))
        if chunk:  # The pairs before a bad one still get their answers.
            corpus = tokenize_corpus(chunk, _NAME, tokenization)
            yield with_origin(corpus, replace(origin_of(corpus), first=first, unit="pair"))
        if error:
            raise error
        if not chunk:
            return
        first += len(chunk)
