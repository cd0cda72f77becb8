"""Decoding a file to UTF-8. A byte-order mark or a declaration is followed; a code page is never guessed."""

import codecs
import contextlib
import itertools
import re
from collections.abc import Iterator

from fstalign.formats.streams import PAUSE, bad_line, display_name, line_error, peek, warn
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

DAMAGE = "\ufdd0"
"""Stands for bytes that do not fit the encoding. Unicode keeps it for a program's own use."""
MARK_DAMAGE = "fstalign-mark-damage"
codecs.register_error(MARK_DAMAGE, lambda error: (DAMAGE, getattr(error, "end", 0)))

_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV.",
    rb"\xd0\xcf\x11\xe0": "an old or locked Office document. Save it as xlsx with no password, or as CSV.",
    rb"PAR1\x15": "a Parquet file. Export it as text.",
    rb"\xde\x12\x04\x95|\x95\x04\x12\xde": "a compiled gettext catalogue. Make it PO with msgunfmt.",
}
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_DECLARED = re.compile(rb"<\?xml[^>\n]*encoding=[\"']((?!utf)[\w.-]+)", re.IGNORECASE)
_PO_DECLARED = re.compile(rb'(?:"|\\n)Content-Type: *text/plain; *charset=((?!utf)[\w.-]+)', re.IGNORECASE)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1a]")
_BINARY = "this is binary data, not text. Name a text file; unpack an archive first."
_CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 koi8_r iso8859_2 cp932 euc_jp "
    "gb18030 big5 cp949"
)
_SAMPLE_SIZE = 1 << 16


def utf8_blocks(
    blocks: Iterator[bytes], path: PathLike, encoding: str | None, marks_damage: bool
) -> Iterator[bytes]:
    """The blocks as UTF-8, with each `PAUSE` kept. Text that is UTF-8 already passes unchecked."""
    head, blocks = peek(blocks)
    mark, name = encoding_of(head, path, encoding)
    if mark:
        blocks = itertools.chain([next(blocks)[len(mark) :]], blocks)
    yield from blocks if name == "utf-8" else _transcoded(blocks, name, path, marks_damage)


def encoding_of(head: bytes, path: PathLike, encoding: str | None) -> tuple[bytes, str]:
    """The byte-order mark and the codec of a file that starts so. `encoding` is the user's word."""
    stated = encoding and _codec_name(encoding)
    for sign, problem in _NOT_TEXT.items():
        if re.match(sign, head):
            raise FstalignError(f"{display_name(path)}: this is {problem}")
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    if stated in ("utf-16", "utf-32"):  # which byte comes first is still open
        stated = _wide_encoding(head) or f"{stated}-le"
    return mark, _MARKS.get(mark) or stated or _unmarked_encoding(head, path)


def _codec_name(encoding: str) -> str:
    try:
        b"\0\0\0\0".decode(encoding)  # refuses codecs such as base64 too
    except (LookupError, ValueError):
        raise FstalignError(
            f"unknown encoding {encoding!r}. Give one of Python's names, such as cp1252, latin-1 or utf-16."
        ) from None
    return codecs.lookup(encoding).name.removesuffix("-sig")


def _unmarked_encoding(head: bytes, path: PathLike) -> str:
    # An editor that saves a file again as UTF-8 leaves its declaration as it was.
    if (declared := _declaration(head)) and (head.isascii() or not _is_utf8(head)):
        with contextlib.suppress(FstalignError):
            return _codec_name(declared[1].decode())
    if b"\0" not in head.split(b"\n", 1)[0] and not head.startswith(b"\n\0"):
        return "utf-8"
    sample = head[:4096]
    is_text = _is_utf8(sample) and 6 * len(_CONTROLS.findall(sample.decode("latin-1"))) < len(sample)
    has_narrow_lines = sample.count(b"\n") > max(sample.count(b"\n\0"), sample.count(b"\0\n"))
    if not (is_text and has_narrow_lines) and (wide := _wide_encoding(head)):
        warn(path, f"read as {wide.upper()}, going by its zero bytes")
        return wide
    if not is_text:
        raise line_error(path, 1, _BINARY)
    return "utf-8"


def _declaration(head: bytes) -> re.Match[bytes] | None:
    is_catalogue = head.lstrip().startswith((b"#", b"msgid"))
    return _PO_DECLARED.search(head[:_SAMPLE_SIZE]) if is_catalogue else _DECLARED.match(head)


def _is_utf8(start: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return False
    return True


def _wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 in which the start is text, and all its zero bytes belong to ASCII."""
    sample = head[:4096]
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        with contextlib.suppress(UnicodeError):
            text = codecs.getincrementaldecoder(name)().decode(sample)
            plain = sum(map(str.isascii, text))
            is_even = "32" in name or sample.count(0) < 2 * plain
            if not _CONTROLS.search(text) and 20 * plain > len(text) and is_even:
                return name
    return None


def _transcoded(
    blocks: Iterator[bytes], encoding: str, path: PathLike, marks_damage: bool
) -> Iterator[bytes]:
    decoder, number = codecs.getincrementaldecoder(encoding)(MARK_DAMAGE if marks_damage else "strict"), 1
    for block in itertools.chain(blocks, [None]):
        if block == PAUSE:
            yield PAUSE
            continue
        try:
            text = decoder.decode(block or b"", final=block is None)
        except UnicodeDecodeError as error:
            sound = error.object[: error.start].decode(encoding, "replace")
            yield sound.encode(errors="replace")
            problem = f"byte {error.object[error.start]:#x} is not {encoding}."
            raise bad_line(
                path, number + sound.count("\n"), f"{problem} Check the encoding, and that the file is whole."
            ) from None
        number += text.count("\n")
        if text:
            yield text.encode(errors="replace")


def why_not_utf8(block: bytes, position: int, after_utf8: bool) -> str:
    """The cause and the cure for a bad byte. `after_utf8` says that earlier blocks had non-ASCII UTF-8."""
    start = block.rfind(b"\n", 0, position) + 1
    sample, problem = block[start : position + _SAMPLE_SIZE], f"byte {block[position]:#x} is not UTF-8"
    if b"\0" in sample:
        return _BINARY
    beyond_ascii = re.sub(r"[\0-\x7f]", "", sample.decode(errors="replace"))
    if after_utf8 or not block[:start].isascii() or 2 * beyond_ascii.count("\ufffd") < len(beyond_ascii):
        return f"{problem}, though the rest is. Mend it, or drop bad bytes: iconv -c -f UTF-8 -t UTF-8."
    likely, *others = _likely_encodings(sample[: sample.rfind(b"\n") + 1] or sample)
    reading = block[max(start, position - 30) : position + 30].decode(likely, "replace").split("\n")[0]
    rivals = f" (or else {' or '.join(others)})" if others else ""
    return (
        f"{problem}. It may be {likely}, which reads {reading.strip()!r}{rivals}. Name a corpus's "
        f"encoding, as in --encoding {likely}, or convert the file: iconv -f {likely} -t UTF-8."
    )


def _likely_encodings(sample: bytes) -> list[str]:
    """The best fits first. Latin code pages are hard to tell apart, so the commonest is always named."""
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES.split()))
    if not matches or len(sample) < 32 or "cp1252" in matches[0].could_be_from_charset:
        return ["cp1252"]
    close = [
        match.encoding.replace("_", "-") for match in matches[:2] if match.chaos < matches[0].chaos + 0.02
    ]
    return list(dict.fromkeys([*close, "cp1252"]))
