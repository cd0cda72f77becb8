"""Tags for each token, such as parts of speech, from a CoNLL file.

A sentence finds its tags by its words. So one file serves a corpus in any order, a part of it, or one pair.
"""

import functools
import itertools
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fstalign.formats.lines import read_lines
from fstalign.formats.streams import line_error
from fstalign.support.errors import FstalignError, counted

UNTAGGED = "<unk>"
_CONLLU_COLUMNS, _CONLLU_WORD, _CONLLU_TAG = 10, 1, 3
_CONLLU_NUMBER = re.compile(r"[0-9]+([-.][0-9]+)?")
_FORMAT = "Write a line of 'word TAB tag' for each token and an empty line after each sentence, or CoNLL-U."


@dataclass
class _TagFile:
    name: str
    sentences: list[list[tuple[str, str]]]
    """Each token's word, as written, and its tag."""
    has_warned: bool = False


def read_tags(name: str) -> _TagFile:
    """Read the file, again only if it has changed."""
    path = Path(name)
    if not path.is_file():
        raise FstalignError(f"{name}: no such file of tags. Set source_tags or target_tags to its path.")
    return _read(name, path.resolve(), path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=2)
def _read(name: str, resolved: Path, modified: int) -> _TagFile:
    lines = enumerate(map(str.strip, read_lines(resolved)), 1)
    blocks = (block for is_text, block in itertools.groupby(lines, lambda line: bool(line[1])) if is_text)
    sentences = [[token for line in block if (token := _token(name, *line))] for block in blocks]
    if not any(sentences):
        raise FstalignError(f"{name} holds no tags. {_FORMAT}")
    return _TagFile(name, sentences)


def _token(name: str, number: int, line: str) -> tuple[str, str] | None:
    """None for a comment, and for CoNLL-U's ranges and empty nodes."""
    if line.startswith("#") and "\t" not in line:
        return None
    fields = [field.strip() for field in line.split("\t" if "\t" in line else None)]
    if len(fields) == _CONLLU_COLUMNS and _CONLLU_NUMBER.fullmatch(fields[0]):
        return (fields[_CONLLU_WORD], fields[_CONLLU_TAG]) if fields[0].isdigit() else None
    if len(fields) < 2:
        raise line_error(name, number, f"{line[:60]!r} has no tag. {_FORMAT}")
    return fields[0], fields[-1]


class Tagger:
    """One side's tags. If several sentences of the file normalise alike, the first one counts."""

    def __init__(self, name: str, normalise: Callable[[str], str]) -> None:
        self._name, self._normalise = name, normalise

    @functools.cached_property
    def _tags(self) -> dict[tuple[str, ...], tuple[str, ...]]:
        normalise = functools.cache(self._normalise)
        return {
            tuple(normalise(word) for word, _ in tokens): tuple(tag for _, tag in tokens)
            for tokens in reversed(read_tags(self._name).sentences)
        }

    def tags_of(self, sentences: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """The sentences are normalised. The first time that the file lacks any, a warning says so."""
        missing = [sentence for sentence in sentences if sentence not in self._tags]
        if missing and not (file := read_tags(self._name)).has_warned:
            file.has_warned = True
            logging.getLogger("fstalign").warning(
                "%s lacks at least %s, such as %.80r, whose words get the tag %s. Add them to it, "
                "or set source_tags or target_tags to a file that has them.",
                *(self._name, counted(len(missing), "sentence"), " ".join(missing[0]), UNTAGGED),
            )
        return [self._tags.get(sentence) or (UNTAGGED,) * len(sentence) for sentence in sentences]

    def check_fits(self, sentences: Sequence[tuple[str, ...]]) -> None:
        """Refuse a file that holds none of a training text, and count what it lacks."""
        if self._tags.keys().isdisjoint(sentences):
            raise FstalignError(
                f"{self._name} holds no sentence of its side of the corpus, such as "
                f"{' '.join(sentences[0])!r:.80}. Tag that side, with the same tokens. {_FORMAT}"
            )
        read_tags(self._name).has_warned = False
        self.tags_of(sentences)
