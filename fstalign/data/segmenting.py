"""One raw string as tokens: ICU's words, with markup and numbers kept whole.

Tokens are pieces of the text, unchanged. Only white space and invisible marks lie between them.
"""

import functools
import re
from collections.abc import Callable, Iterable

from fstalign.data.corpus import Spans, spans_in
from fstalign.formats.markup import ADDRESS, BRACES, ENTITY, PRINTF, TAG
from fstalign.support.errors import FstalignError

# ICU keeps 3.14 and 1,000 whole, but not 10:30 or thousands that a no-break space parts.
_NUMBER = (
    r"(?<![A-Za-z\d])(?<!\d[.,])"
    r"(?:\d++(?::\d\d){1,3}|\d{1,3}(?:[\xa0\u202f\u2009]\d{3}){1,8})(?:[.,]\d++)?(?!\d)"
)
_HALF_A_CHARACTER = r"[\ud800-\udfff]"  # ICU cannot be given a lone surrogate.
_WHOLE = re.compile(
    r"(?=[!-~\d\ud800-\udfff])"  # All of them start so, and most characters of other scripts fail at once.
    rf"({TAG.pattern}|{ENTITY}|[$%#]?(?:{BRACES})|{PRINTF}|{ADDRESS}|{_NUMBER}|\.\.++|{_HALF_A_CHARACTER})"
)
_STRETCH = re.compile(rf"(?:[^ <{{]++|{TAG.pattern}|{BRACES}|[<{{])++")
_ZERO_WIDTH_SPACE = "\u200b"
_INVISIBLE = "\xad\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufeff"
_PLAIN_WORD = re.compile(r"([A-Za-z0-9]++)([,.;:!?]?)")
"""A word that needs no ICU, and the mark after it."""


def raw_tokens(text: str) -> list[str]:
    """
    >>> raw_tokens('Click <a href="x">Save</a>, %s!')
    ['Click', '<a href="x">', 'Save', '</a>', ',', '%s', '!']
    """
    return [token for stretch in stretches(text) for token in stretch_tokens(stretch)]


def token_spans(text: str) -> Spans:
    """Where each of `raw_tokens` starts and ends, in code points."""
    return spans_in(text, raw_tokens(text))


def stretches(text: str) -> list[str]:
    """The text parted at the spaces that no token can hold, so that each part can be cut by itself."""
    return _STRETCH.findall(text) if "<" in text or "{" in text else text.split(" ")


def stretch_tokens(stretch: str) -> list[str]:
    breaker = _word_breaker()
    if plain := _PLAIN_WORD.fullmatch(stretch):
        return [plain[1], plain[2]] if plain[2] else [plain[1]]
    tokens: list[str] = []
    for number, part in enumerate(_WHOLE.split(stretch)):
        if number % 2:
            tokens.append(part)
            continue
        for run in part.replace(_ZERO_WIDTH_SPACE, " ").split():
            words = breaker(run)
            tokens += words if run.isprintable() else filter(None, (each.strip(_INVISIBLE) for each in words))
    return tokens


@functools.cache
def _word_breaker() -> Callable[[str], Iterable[str]]:
    try:
        from icu4py.breakers import WordBreaker
        from icu4py.locale import Locale
    except ImportError:
        raise FstalignError(
            "cutting raw text needs icu4py. Run: pip install icu4py. Where it has no wheel, install ICU's "
            "development files first, or tokenise the text yourself and give --raw-side neither."
        ) from None
    root = Locale("root")  # The script chooses the dictionary, so no language need be named.
    return lambda text: WordBreaker(text, root)
