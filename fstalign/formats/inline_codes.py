"""The inline codes of raw text: XML and HTML tags, escaped or not, USFM, Markdown and placeholders."""

import html
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from fstalign.formats.markup import ADDRESS, BEGINNING_OF, BRACES, PRINTF, TAG

Role: TypeAlias = Literal["opens", "closes", "alone", "value", "character"]


@dataclass(frozen=True)
class Code:
    """The characters of a text from `start` to `end`, which are no language."""

    start: int
    end: int
    syntax: Literal["xml", "escaped", "usfm", "markdown", "printf", "braces"]
    name: str
    role: Role
    key: str = ""
    """What an opening code has in common with its partner."""
    is_half: bool = False
    """A half opens or closes a stretch that need not nest with the XML elements around it."""
    meaning: str = ""
    """The name of the tag that the code stands for, as `b` for `<bpt>&lt;b&gt;</bpt>`."""
    attributes: dict[str, str] = field(default_factory=dict)


Group: TypeAlias = tuple[Code, ...]
"""A code that stands alone, or an opening code and its partner."""


def codes_in(text: str) -> list[Code]:
    """In the text's order. Each syntax sees only what the earlier ones left."""
    codes: list[Code] = []
    for signs, find in (
        ("<", _xml),
        ("<", _sections),
        ("&", _escaped),
        ("\\", _usfm),
        ("%{", _placeholders),
        ("*_`[~", _markdown),
    ):
        if any(sign in text for sign in signs):
            found = list(find(text))
            # A note may hold tags, which then belong to the note.
            holders = [code for code in found if _MASK in text[code.start : code.end]]
            codes = [code for code in codes if not any(own.start <= code.start < own.end for own in holders)]
            text = masked(text, ((code.start, code.end) for code in found))
            codes += found
    return sorted(codes, key=lambda code: code.start)


def masked(text: str, spans: Iterable[tuple[int, int]]) -> str:
    """The text with a symbol in place of each character of the spans, so that offsets stay."""
    characters = list(text)
    for start, end in spans:
        characters[start:end] = _MASK * (end - start)
    return "".join(characters)


def edited(text: str, edits: Iterable[tuple[int, int, str]]) -> tuple[str, dict[int, int]]:
    """The text with each span replaced, and the new offset of each span's start."""
    pieces, moved, read, written = [], {}, 0, 0
    for start, end, replacement in sorted(edits):
        pieces += [text[read:start], replacement]
        moved[start] = written + max(start - read, 0)
        read, written = max(read, end), moved[start] + len(replacement)
    return "".join(pieces) + text[read:], moved


_MASK = "\ufffc"
_NAME = re.compile(r"</?([^\s/>]*)")
_ATTRIBUTE = re.compile(
    r"""(?<![\w:.@-])([\w:.@-]++)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s"'<>]+?)(?=\s|/?>))"""
)
_PAIRED_BY = ("i", "startref", "rid", "id")
"""The attributes that pair two codes of XLIFF or TMX. The first that a code has counts."""
_HALVES = {*BEGINNING_OF, *BEGINNING_OF.values()}
_STAND_INS = {"x", "ph", "it", "ut"}
_PH_ATTRIBUTES = {"id", "x", "type", "ctype", "assoc", "name"}
"""Without one of these, a `<ph>` around words is DITA's phrase, which is translated."""
_NAMED_HALF = re.compile(
    r"(?:(START|BEGIN|OPEN)|CLOSE|END)_(?!DATE|TIME|DAY|YEAR|INDEX|VALUE)(\w+?)(?:_\d+)?"
)
_BREAK = re.compile(r"(?i)(?:xlf:|x-(?:html-)?)?(?:[lpc]b|[bh]r|tab|line_?break|horizontal_rule)(?:_\d+)?")
_BLANK = re.compile(r"(?:\s|\\[nrt]|\\(?:par|line|tab))+")
_SUB_FLOW = re.compile(r"<(sub|ex)\b[^<>]*>.*</\1>|<!\[CDATA\[|\]\]>", re.DOTALL)
_ESCAPED_START, _ESCAPED_END = (
    re.compile(r"&(?:lt|#0*60|#x0*3[cC]);"),
    re.compile(r"&(?:gt|#0*62|#x0*3[eE]);|>"),
)
_CDATA = re.compile(r"(<!\[CDATA\[).*?(\]\]>)", re.DOTALL)
_MOST_BRACKETS_IN_A_TAG = 4


def _xml(text: str) -> Iterator[Code]:
    """An element that holds a script, a style or the original document's markup is one code."""
    for code, content in _with_contents(
        [_tag(found[0], *found.span()) for found in TAG.finditer(text)], text
    ):
        is_empty = code.role == "alone"
        if is_empty and code.name in _HALVES | _STAND_INS:
            yield _stand_in(code, html.unescape(_SUB_FLOW.sub("", content)))
        elif code.name == "cp" and "hex" in code.attributes:
            yield replace(code, role="character")
        else:
            yield replace(code, role="value") if is_empty and code.name.isdigit() else code


def _sections(text: str) -> Iterator[Code]:
    for section in _CDATA.finditer(text):
        yield Code(*section.span(1), "xml", "![cdata[", "opens", "![cdata[")
        yield Code(*section.span(2), "xml", "![cdata[", "closes", "![cdata[")


def _escaped(text: str) -> Iterator[Code]:
    tags = []
    starts = [found.start() for found in _ESCAPED_START.finditer(text)]
    for start, limit in itertools.pairwise([*starts, len(text)]):
        for end in itertools.islice(_ESCAPED_END.finditer(text, start, limit), _MOST_BRACKETS_IN_A_TAG):
            if _MASK not in (tag := html.unescape(text[start : end.end()])) and TAG.fullmatch(tag):
                code = _tag(tag, start, end.end())
                tags.append(replace(code, syntax="escaped", key=f"&{code.key}", is_half=True))
                break
    return (code for code, content in _with_contents(tags, text))


def _tag(tag: str, start: int, end: int) -> Code:
    """Names are in lower case, since HTML ignores case."""
    name = "!--" if tag.startswith("<!--") else _NAME.findall(tag)[0].lower()
    role: Role = "alone" if tag.endswith("/>") or tag[1] in "!?" else "closes" if tag[1] == "/" else "opens"
    attributes = {key.lower(): html.unescape("".join(value)) for key, *value in _ATTRIBUTE.findall(tag)}
    local = name.rpartition(":")[2]
    known = local if local in _HALVES | _STAND_INS | {"cp"} else name
    return Code(start, end, "xml", known, role, name, meaning=name, attributes=attributes)


def _with_contents(tags: list[Code], text: str) -> Iterator[tuple[Code, str]]:
    """Join each element whose content is no language into one code, and give that content too."""
    closings, opened = {}, defaultdict(list)
    for tag in tags:
        if tag.role == "opens":
            opened[tag.key].append(tag)
        elif tag.role == "closes" and opened[tag.key]:
            closings[opened[tag.key].pop().start] = tag
    end = 0
    for tag in tags:
        if tag.start < end:
            continue
        closing = closings.get(tag.start)
        content = text[tag.end : closing.start] if closing else ""
        if closing and _holds_code(tag, content) and _MASK not in content:
            end = closing.end
            yield replace(tag, end=end, role="alone"), content
        else:
            yield tag, ""


def _holds_code(tag: Code, content: str) -> bool:
    if tag.name == "ph":
        is_markup = re.fullmatch(r"&lt;.*&gt;|\{?\\.*|", content, re.DOTALL)
        return bool(is_markup or _PH_ATTRIBUTES & tag.attributes.keys())
    if tag.name == "it":
        return "pos" in tag.attributes
    return tag.name in ("script", "style", "bpt", "ept", "ut") or (
        not content and tag.name in _HALVES | {"x"}
    )


def _stand_in(code: Code, content: str) -> Code:
    """What a code of XLIFF or TMX stands for, by its content or else by its attributes."""
    attributes = code.attributes
    originals = [content, *(attributes.get(key, "") for key in ("equiv-text", "disp", "equiv"))]
    original = next(filter(None, originals), "")
    tags = [_tag(found[0], 0, 0) for found in TAG.finditer(original)]
    kinds = [attributes.get(key, "") for key in ("id", "equiv", "name", "ctype", "type", "subtype")]
    code = replace(code, meaning=tags[0].name if tags else "", is_half=True)
    if code.name in _HALVES:
        identifier = next((attributes[key] for key in _PAIRED_BY if key in attributes), "")
        key = f"{BEGINNING_OF.get(code.name, code.name)}/{identifier}"
        return replace(code, role="closes" if code.name in BEGINNING_OF else "opens", key=key)
    named = next(filter(None, map(_NAMED_HALF.fullmatch, kinds)), None)
    # An original such as {{ start }} shows that START_PAGE is a value.
    if named and (not original or tags or original.startswith(("@", "}", named[0]))):
        return replace(code, role="opens" if named[1] else "closes", key=f"named/{named[2]}")
    if any(map(_BREAK.fullmatch, [*kinds, code.meaning])) or _BLANK.fullmatch(original):
        return code
    if tags and not TAG.sub("", original).strip():
        if tags[0].role == "opens" and tags[-1].role == "opens" and tags[0].name not in ("img", "input"):
            return replace(code, role="opens", key=f"held/{tags[0].name}")
        if tags[0].role == "closes":
            return replace(code, role="closes", key=f"held/{tags[-1].name}")
        if tags[0].name[0] in "!?" or tags[0].name in ("script", "style"):
            return code
    if "pos" in attributes:
        key = f"it/{attributes.get('rid', '')}"
        return replace(code, role="opens" if attributes["pos"] in ("open", "begin") else "closes", key=key)
    return code if code.meaning in ("script", "style", "sup") else replace(code, role="value")


_USFM = re.compile(
    r"\\(?P<note>f|fe|ef|x|ex|fig|va|vp|ca)\s(?:(?!\\(?P=note)\s).)*?\\(?P=note)\*"
    r"|\\(?P<milestone>[a-z]+\d?)(?:-(?P<side>[se]))?\s*+(?:\|[^\\]*+)?\\\*"
    r"|(?:\|[^\\|]*+)?\\\+?(?P<closing>[a-z]+\d?)\*"
    r"|\\(?P<numbered>[cv]) \d+[a-z]?(?:[-,]\d+[a-z]?)*(?: |$)"
    r"|\\\+?(?P<opening>[a-z]+\d?)(?: |$|(?=[\\\n]))",
    re.DOTALL,
)
_USFM_PARAGRAPH = re.compile(
    r"(?:p[imhrco]?|pm[ocr]|mi?|nb|cls|q[rcamd]?|li[m]?|l[hf]|s[rpd]?|m[str]|mte|i[pmqso]|imt|t[hc]r?|tr|[bdh])\d?"
)
_IN_A_PATH = re.compile(r"(?:[\w\\%$~)]|\b[A-Za-z]:|(?<!\w)\.)$")


def _usfm(text: str) -> Iterator[Code]:
    """A marker counts if it is closed, or is a paragraph's and outside a path. It owns the space after it."""
    markers = list(_USFM.finditer(text))
    closed = {marker["closing"] for marker in markers}
    opened, end = set(), 0
    for marker in markers:
        start, name = marker.start(), marker["opening"]
        stands_free = start == end or not _IN_A_PATH.search(text, max(start - 2, 0), start)
        role: Role = "alone"
        if name and name in closed:
            role = "opens"
            opened.add(name)
        elif marker["closing"] in opened:
            role, name = "closes", marker["closing"]
        elif marker["milestone"]:
            name = marker["milestone"]
            role = "opens" if marker["side"] == "s" else "closes" if marker["side"] else "alone"
        elif marker["note"] or marker["numbered"]:
            name = marker["note"] or marker[0].strip()
        elif not (name and stands_free and _USFM_PARAGRAPH.fullmatch(name)):
            continue
        end = marker.end()
        yield Code(start, end, "usfm", name, role, f"\\{name}", is_half=True)


_PLACEHOLDER = re.compile(rf"{ADDRESS}|%%|(?P<braces>[$%#]?(?:{BRACES}))|(?P<printf>{PRINTF})")
_BRANCHES = re.compile(r",\s*(?:plural|select|selectordinal)\s*,")
_BRANCH_START = re.compile(r"(?:,|\})\s*(?:offset:\d+\s*)?=?\w+\s*$")
_LINK_TARGET = r"""\]\((?:[^\s()\ufffc]|\([^\s()]*+\))*+(?:\s+(?:"[^"]*"|'[^']*'))?\s*\)"""


def _placeholders(text: str) -> Iterator[Code]:
    """A branch of a plural message is text, and a placeholder in a link's address belongs to the link."""
    has_branches = _BRANCHES.search(text)
    for found in _PLACEHOLDER.finditer(
        masked(text, (link.span() for link in re.finditer(_LINK_TARGET, text)))
    ):
        is_branch = has_branches and _BRANCH_START.search(text, max(found.start() - 40, 0), found.start())
        if found.lastgroup and _MASK not in found[0] and not is_branch:
            yield Code(*found.span(), "printf" if found["printf"] else "braces", found[0], "value")


_MARKDOWN = re.compile(
    r"\\[!-/:-@\[-`{-~]"
    r"|(?<!`)`[^`'\n]++'(?=[^`]*+(?:$|(?<![\w'\"])`[^`\n]*'))"  # GNU programs quote `like this'.
    r"|(?<!`)(?P<ticks>`++)(?P<code>.+?)(?<!`)(?P=ticks)(?!`)(?!(?<=\s`)\w)"
    r"|(?P<note>\[\^[^\s\[\]]++\])"
    r"|(?P<bracket>!?\[)"
    rf"|(?P<link>{_LINK_TARGET}|\]\[(?!\^)[^\[\]\ufffc]*+\])|(?P<stray>\])"
    rf"|(?P<run>\*++|_++|~++)|(?:{ADDRESS})(?<![_~])",
    re.DOTALL,
)


def _markdown(text: str) -> Iterator[Code]:
    """Only marks that have a partner are codes. A bracket after a letter is an index, as in `a[i][j]`."""
    brackets: list[tuple[re.Match[str], int]] = []
    runs: list[re.Match[str]] = []
    for found in _MARKDOWN.finditer(text):
        if found["ticks"]:
            yield from _marks("code", found.span("ticks"), (found.end("code"), found.end()))
        elif found["note"]:
            yield Code(*found.span(), "markdown", found[0], "alone")
        elif found["run"]:
            runs.append(found)
        elif found["bracket"]:
            brackets.append((found, len(runs)))
        elif brackets and (found["link"] or found["stray"]):
            opening, outside = brackets.pop()
            before = text[opening.start() - 1 : opening.start()]
            is_index = opening[0] == "[" and before.isascii() and before.isalnum()
            is_citation = found[0].startswith("][") and text[opening.end() : found.start()].isdigit()
            if found["link"] and not is_index and not is_citation:
                yield from _marks("image" if opening[0] == "![" else "link", opening.span(), found.span())
                yield from _emphases(text, runs[outside:])
                del runs[outside:]
    yield from _emphases(text, runs)


def _marks(name: str, opening: tuple[int, int], closing: tuple[int, int]) -> Iterator[Code]:
    key = f"{name}@{opening[0]}"
    yield Code(*opening, "markdown", name, "opens", key, is_half=True, meaning=name)
    yield Code(*closing, "markdown", name, "closes", key, is_half=True)


@dataclass
class _Run:
    """The delimiters of a run that are still free, and the run's first length."""

    start: int
    end: int
    length: int
    opens: bool
    closes: bool


def _emphases(text: str, found_runs: list[re.Match[str]]) -> Iterator[Code]:
    """Pair runs of delimiters as CommonMark does, with GitHub's `~~`."""
    openers: dict[str, list[_Run]] = {"*": [], "_": [], "~": []}
    for found in found_runs:
        run = _Run(*found.span(), len(found[0]), *_flanks(text, found))
        waiting = openers[found[0][0]]
        while run.closes and run.start < run.end:
            opener = next((other for other in reversed(waiting) if _may_pair(other, run)), None)
            if opener is None:
                break
            size = min(2, opener.end - opener.start, run.end - run.start)
            name = "strike" if found[0][0] == "~" else "strong" if size == 2 else "emphasis"
            yield from _marks(name, (opener.end - size, opener.end), (run.start, run.start + size))
            opener.end, run.start = opener.end - size, run.start + size
            for others in openers.values():
                while others and others[-1].start >= opener.end:
                    others.pop()
        if run.opens and run.start < run.end:
            waiting.append(run)


def _may_pair(opener: _Run, closer: _Run) -> bool:
    """CommonMark's rule of three, which lets `*a**b**c*` nest."""
    is_ambiguous = opener.closes or closer.opens
    return not (is_ambiguous and (opener.length + closer.length) % 3 == 0 and opener.length % 3)


def _flanks(text: str, run: re.Match[str]) -> tuple[bool, bool]:
    """Whether a run can open, and whether it can close. Between two digits it is arithmetic."""
    before, after = text[run.start() - 1 : run.start()] or " ", text[run.end() : run.end() + 1] or " "
    if (before + after).isdigit() or (run[0][0] == "~" and len(run[0]) != 2):
        return False, False
    mark_before, mark_after = (unicodedata.category(each)[0] in "PS" for each in (before, after))
    left = not after.isspace() and (not mark_after or before.isspace() or mark_before)
    right = not before.isspace() and (not mark_before or after.isspace() or mark_after)
    if run[0][0] == "_":
        return left and (not right or mark_before), right and (not left or mark_after)
    return left, right
