"""gettext's PO catalogues: a pair for each message, and one more for its plural."""

import contextlib
import gettext
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from fstalign.formats.corpora.reader import Reading, Request
from fstalign.formats.edits import Edit, Revision, Unit, respelled
from fstalign.formats.languages import language_tag
from fstalign.formats.lines import LONGEST_LINE
from fstalign.formats.streams import BadLineError, bad_line, line_error, warn
from fstalign.support.errors import counted

START = re.compile(r'\s*(msgid|msgctxt)\s+"')
_STRING = re.compile(r'"((?:[^"\\]|\\.)*+)"')
_LINE = re.compile(
    rf"(msgctxt|msgid_plural|msgid|msgstr(?:\s*\[[0-9]{{1,2}}\])?)?((?:\s*{_STRING.pattern})*+)"
)
_BYTES = r"(?:\\[0-3]?[0-7]{1,2}|\\x[0-9a-fA-F]{2})+"
_ESCAPE = re.compile(rf"({_BYTES})|\\(.)")
_ESCAPED = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))
_ESCAPES = str.maketrans({text: f"\\{name}" for name, text in (_ESCAPED | {'"': '"', "\\": "\\"}).items()})
_PIECE = rf'\A[^"]*"|"[^"]*"|{_BYTES}|\\.|.'
"""What lies outside the quotes, an escape, or a character."""
_MANY = 5
_NO_PRINTF = ("no-c-format", "no-python-format", "no-php-format")
"""These flags say that a % in the message starts no placeholder."""


@dataclass
class _Entry:
    line: int
    lines: list[str] = field(default_factory=list)
    strings: dict[str, list[str]] = field(default_factory=dict)
    starts: dict[str, int] = field(default_factory=dict)
    """The place among `lines` of each keyword, and of the 'flags' or the line that they should precede."""
    flags: set[str] = field(default_factory=set)
    size: int = 0
    error: BadLineError | None = None

    @property
    def has_translation(self) -> bool:
        return any(key.startswith("msgstr") for key in self.strings)


class _Header:
    """What a catalogue says of itself."""

    def __init__(self, text: str = "") -> None:
        language = re.search(r"^Language: *(\S+)", text, re.MULTILINE)
        self.language = language and language_tag(language[1])
        self._charset, self._forms = "utf-8", [1, 0, *[1] * 200]
        with contextlib.suppress(LookupError):
            b"a".decode(charset := re.findall(r"charset=([\w.-]+)", text)[0], "replace")
            self._charset = charset
        with contextlib.suppress(LookupError, ValueError, ArithmeticError):  # A template has no formula yet.
            self._forms = list(map(gettext.c2py(re.findall(r"\bplural *=([^;\n]+)", text)[0]), range(200)))
        self._uses = Counter(f"msgstr[{form}]" for form in self._forms)

    def unescaped(self, string: str) -> str:
        return _ESCAPE.sub(self._character, string)

    def text(self, entry: _Entry, key: str) -> str:
        return self.unescaped("".join(entry.strings.get(key, ())))

    def keys(self, entry: _Entry, with_every_form: bool) -> list[tuple[str, str]]:
        """The keywords of each pair. A plural gives its forms for one and for many, or every form."""
        forms = [key for key in entry.strings if key.startswith("msgstr")]
        if with_every_form:
            # A form for one or two numbers may leave the number out, as the singular does.
            is_plural = "msgid_plural" in entry.strings
            return [("msgid_plural" if is_plural and self._uses[key] > 2 else "msgid", key) for key in forms]
        one, many = (f"msgstr[{self._forms[count]}]" for count in (1, _MANY))
        if one == many or one not in forms or many not in forms:
            return list(zip(("msgid", "msgid_plural"), forms, strict=False))
        return [("msgid", one), ("msgid_plural", many)]

    def _character(self, match: re.Match[str]) -> str:
        if match[2]:
            return _ESCAPED.get(match[2], match[2])
        codes = match[1].split("\\")[1:]
        numbers = (int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in codes)
        return bytes(numbers).decode(self._charset, "replace")


def po_pairs(request: Request) -> Iterator[Reading]:
    """A fuzzy translation is a tool's guess from another message, so it is left empty, as gettext does.

    With `keeps_codes` it is kept, since it needs its tags too.
    """
    is_swapped, header, fuzzy = None, _Header(), 0
    for entry in _entries(request):
        if entry.error or not entry.strings.get("msgid") or not entry.has_translation:
            problem = "this message lacks its msgid or its msgstr. Give it both."
            yield entry.error or bad_line(request.file.path, entry.line, problem)
            continue
        name = header.text(entry, "msgid")
        if "msgctxt" in entry.strings:
            name = f"{header.text(entry, 'msgctxt')}\x04{name}"  # This is gettext's key for a message.
        if not name:
            header = _Header(header.text(entry, "msgstr"))
            if header.language and not request.columns:
                request.announce("msgid", header.language, is_certain=True)
            continue
        if is_swapped is None:
            is_swapped = request.is_swapped(("msgid", header.language or "msgstr"))
        is_left_out = "fuzzy" in entry.flags and not request.keeps_codes
        fuzzy += is_left_out
        for source, key in header.keys(entry, request.keeps_codes):
            sides = header.text(entry, source), "" if is_left_out else header.text(entry, key)
            pair = sides[is_swapped], sides[not is_swapped]
            edits = partial(_edits, request, header, entry, source if is_swapped else key)
            yield Unit(pair, name + key.removeprefix("msgstr"), edits) if request.keeps_codes else pair
    if fuzzy:
        warn(
            request.name,
            f"{counted(fuzzy, 'fuzzy message')} read as untranslated. msgattrib --clear-fuzzy accepts them",
        )


def _edits(request: Request, header: _Header, entry: _Entry, key: str, revision: Revision) -> Iterator[Edit]:
    """The lines stay wrapped where they were."""
    is_literal = not entry.flags.isdisjoint(_NO_PRINTF) and any(tag[0] == "%" for tag in revision.tags)
    if is_literal or revision.text == (old := header.text(entry, key)):
        return
    revision = revision._replace(text=_with_ends_of(header.text(entry, "msgid"), old, revision))
    if key.startswith("msgid"):
        raise request.source_would_change(entry.line + entry.starts[key])
    start = stop = entry.starts[key]
    while stop + 1 < len(entry.lines) and entry.lines[stop + 1].lstrip()[:1] in ('"', ""):
        stop += 1

    def read(piece: str) -> str:
        return header.unescaped(piece) if piece[0] == "\\" else piece * ('"' not in piece)

    def escape(text: str) -> str:
        return text.translate(_ESCAPES)

    body, quote, after = "\n".join(entry.lines[start : stop + 1]).rpartition('"')
    spelling = respelled(body, revision, _PIECE, read, escape) + quote + after
    yield Edit(entry.line + start, entry.line + stop + 1, spelling)
    if revision.is_doubtful and "fuzzy" not in entry.flags:
        line, number = entry.lines[entry.starts["flags"]], entry.line + entry.starts["flags"]
        has_flags = line.lstrip().startswith("#,")
        yield Edit(
            number, number + 1, line.replace("#,", "#, fuzzy,", 1) if has_flags else f"#, fuzzy\n{line}"
        )


def _with_ends_of(source: str, old: str, revision: Revision) -> str:
    """The new text, as gettext wants it: with a line feed at an end only where the source has one."""
    text = revision.text
    placeholders = [tag for tag in revision.tags if tag[0] in "%{" and tag in text]
    if text[:1] == "\n" and placeholders and source.startswith(placeholders[0]):
        text = placeholders[0] + text.replace(placeholders[0], "", 1)
    if text[-1:] == "\n" and placeholders and source.endswith(placeholders[-1]):
        text = "".join(text.rsplit(placeholders[-1], 1)) + placeholders[-1]
    if source[:1] == old[:1] == "\n":
        text = "\n" + text.replace("\n", "", 1)
    if source[-1:] == old[-1:] == "\n":
        text = "".join(text.rsplit("\n", 1)) + "\n"
    return text


def _entries(request: Request) -> Iterator[_Entry]:
    entry, pieces = _Entry(request.first), None
    for number, spelling in enumerate(request.file, request.first):
        line = spelling.strip()
        match = _LINE.fullmatch(line)
        key = match and match[1] and "".join(match[1].split())
        if key in entry.strings or (entry.has_translation and line.startswith(("#", "msgid", "msgctxt"))):
            yield entry
            entry, pieces = _Entry(number), None
        if line.startswith("#~") and not entry.strings:
            entry = _Entry(number + 1)  # The flags above an obsolete message do not apply to the next one.
            continue
        if line.startswith("#,"):
            entry.flags.update(re.split(r"[,\s]+", line))
            entry.starts["flags"] = len(entry.lines)
        elif key or line.startswith("#|"):
            entry.starts.setdefault("flags", len(entry.lines))
        if key:
            pieces, entry.starts[key] = entry.strings.setdefault(key, []), len(entry.lines)
        entry.lines.append(spelling)
        if match and pieces is not None:
            pieces += _STRING.findall(match[2])
        elif line and not line.startswith("#"):
            problem = f'{line[:60]!r} is no line of a PO file. Write msgid "..." and then msgstr "...".'
            entry.error = entry.error or bad_line(request.file.path, number, problem)
            if line.startswith("msgstr"):
                entry.strings["msgstr"] = []
        entry.size += len(line) + 1
        if entry.size > LONGEST_LINE:
            problem = f"this message has over {LONGEST_LINE >> 20} MB. Name a PO file of sentences."
            raise line_error(request.file.path, entry.line, problem)
    if entry.strings or entry.error:
        yield entry
