"""gettext's PO catalogues: a pair for each message, and one more for its plural."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from fstalign.formats.corpora.reader import Reading, Request
from fstalign.formats.languages import language_tag
from fstalign.formats.lines import LONGEST_LINE
from fstalign.formats.streams import BadLineError, bad_line, line_error, warn
from fstalign.support.errors import counted

START = re.compile(r'\s*(msgid|msgctxt)\s+"')
_LINE = re.compile(r'(msgctxt|msgid|msgid_plural|msgstr(?:\[[0-9]{1,2}\])?)?\s*"((?:[^"\\]|\\.)*+)"')
_ESCAPE = re.compile(r"((?:\\[0-3]?[0-7]{1,2}|\\x[0-9a-fA-F]{2})+)|\\(.)")
_ESCAPED = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))


@dataclass
class _Entry:
    line: int
    strings: dict[str, list[str]] = field(default_factory=dict)
    is_fuzzy: bool = False
    size: int = 0
    error: BadLineError | None = None

    @property
    def has_translation(self) -> bool:
        return any(key.startswith("msgstr") for key in self.strings)

    def text(self, key: str) -> str:
        return _ESCAPE.sub(_unescaped, "".join(self.strings.get(key, ())))


def po_pairs(request: Request) -> Iterator[Reading]:
    """A fuzzy translation is a tool's guess from another message, so it is left empty, as gettext does."""
    is_swapped, languages, fuzzy = None, ("msgid", "msgstr"), 0
    for entry in _entries(request):
        if entry.error or "msgid" not in entry.strings or not entry.has_translation:
            problem = "this message lacks its msgid or its msgstr. Give it both."
            yield entry.error or bad_line(request.file.path, entry.line, problem)
            continue
        if not entry.text("msgid") and "msgctxt" not in entry.strings:
            if stated := re.search(r"^Language: *(\S+)", entry.text("msgstr"), re.MULTILINE):
                languages = "msgid", language_tag(stated[1])
                if not request.columns:
                    request.announce(*languages, is_certain=True)
            continue
        if is_swapped is None:
            is_swapped = request.is_swapped(languages)
        fuzzy += entry.is_fuzzy
        pairs = [(entry.text("msgid"), entry.text("msgstr") or entry.text("msgstr[0]"))]
        if "msgstr[1]" in entry.strings:
            pairs.append((entry.text("msgid_plural"), entry.text("msgstr[1]")))
        for source, translation in pairs:
            target = "" if entry.is_fuzzy else translation
            yield (target, source) if is_swapped else (source, target)
    if fuzzy:
        warn(
            request.name,
            f"{counted(fuzzy, 'fuzzy message')} read as untranslated. msgattrib --clear-fuzzy accepts them",
        )


def _entries(request: Request) -> Iterator[_Entry]:
    entry, pieces = _Entry(request.first), None
    for number, line in enumerate(map(str.strip, request.file), request.first):
        if not line:
            continue
        if entry.has_translation and line.startswith(("#", "msgid", "msgctxt")):
            yield entry
            entry, pieces = _Entry(number), None
        if line.startswith("#"):
            # The flags above an obsolete message do not apply to the next one.
            entry.is_fuzzy = not line.startswith("#~") and (entry.is_fuzzy or _marks_fuzzy(line))
            continue
        match = _LINE.fullmatch(line)
        if match and match[1] in entry.strings:
            yield entry
            entry = _Entry(number)
        if match and match[1]:
            pieces = entry.strings[match[1]] = []
        if match and pieces is not None:
            pieces.append(match[2])
        else:
            problem = f'{line[:60]!r} is no line of a PO file. Write msgid "..." and then msgstr "...".'
            entry.error = entry.error or bad_line(request.file.path, number, problem)
            if line.startswith("msgstr"):
                entry.strings["msgstr"] = []
        entry.size += len(line)
        if entry.size > LONGEST_LINE:
            problem = f"this message has over {LONGEST_LINE >> 20} MB. Name a PO file of sentences."
            raise line_error(request.file.path, entry.line, problem)
    if entry.strings or entry.error:
        yield entry


def _marks_fuzzy(comment: str) -> bool:
    return comment.startswith("#,") and "fuzzy" in map(str.strip, comment.split(","))


def _unescaped(match: re.Match[str]) -> str:
    if match[2]:
        return _ESCAPED.get(match[2], match[2])
    codes = match[1].split("\\")[1:]
    numbers = (int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in codes)
    return bytes(numbers).decode(errors="replace")
