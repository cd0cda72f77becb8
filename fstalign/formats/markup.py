"""The pieces of raw text that are no language: tags, entities, placeholders and addresses.

No pattern has a capturing group or needs a flag, so each can stand inside another.
"""

import re

_NAME = r"[^\W\d][\w:.-]*+"
_ATTRIBUTE = r"""[\w:.@-]++(?:\s*+=\s*+(?:"[^"]*+"|'[^']*+'|[^\s"'<>]++))?"""

TAG = re.compile(
    rf"""<{_NAME}(?:(?:\s++|(?<=["'])){_ATTRIBUTE})*+\s*+/?>|</{_NAME}\s*+>"""
    r"|<\d++/?>|</\d++>"  # Translation tools number their tags.
    r"|<!--(?:(?!<!--)[\s\S])*?-->|<\?[^<>]*\?>|<![A-Za-z][^<>]*+>"
)
"""An XML or HTML tag, comment or declaration. A quoted attribute may hold `>`, and a bare `<` is text."""

BEGINNING_OF = {"ept": "bpt", "ex": "bx", "ec": "sc", "em": "sm"}
"""XLIFF and TMX also mark a stretch with two empty elements. This gives the first's name by the second's."""

ENTITY = r"&(?:[A-Za-z][A-Za-z0-9]*+|#[0-9]++|#[xX][0-9A-Fa-f]++);"

# Braces around several words hold text, as in a plural message, unless they are doubled.
BRACES = (
    r"\{\{\{?[^{}<>]{0,80}\}\}\}?"
    r"|\{[^{}<>\s]{0,80}\}"
    r"|\{ *[$\w.-]++(?:, *(?:number|date|time)(?:, *[^{}<>\s]++)?)? *\}"
)

# After a digit, as in "20%ige", the sign means per cent.
PRINTF = (
    r"(?<!\d)%(?:\d++\$|\(\w++\))?[-+#]*+(?:\d++|\*)?(?:\.(?:\d++|\*))?(?:hh|ll|[hlLzjt])?[diouxXeEfFgGcsSpr@]"
    r"|%[1-9](?![.,]?\d)|%%"
)

# Scripts that are written without spaces, and their punctuation, end an address.
_IN_URL = r"[!#-'*-;=?-~\u00c0-\u0dff\u1e00-\u1fff]"
ADDRESS = (
    rf"(?:(?i:https?|s?ftp|file)://|(?<![A-Za-z0-9])www\.)(?:{_IN_URL}|\({_IN_URL}*+\))+"
    r"(?<![.,;:!?'*\]\u060c\u061f\u0964])"
    r"|(?<![A-Za-z0-9._+\u00c0-\u024f-])[A-Za-z0-9._+-]++@[A-Za-z0-9-]++(?:\.[A-Za-z0-9-]++)+"
)
