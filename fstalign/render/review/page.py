"""The review page as one HTML file. It holds none of the user's text, which its scripts fetch."""

import base64
import hashlib
from string import Template

from fstalign.render.web.assets import assets

_SCRIPTS = (
    *(f"web/{name}.js" for name in ("elements", "grid", "lattice")),
    *(
        f"review/{name}.js"
        for name in ("server", "lines", "pair", "word", "editing", "lists", "learn", "keys", "main")
    ),
)


def review_page() -> tuple[str, str]:
    """The page, and a content security policy under which only its own script runs."""
    script, style = assets(*_SCRIPTS), assets("web/shared.css", "review/page.css")
    page = Template(assets("review/page.html")).substitute(
        script=script, style=style, lattice=assets("web/lattice.html")
    )
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; img-src blob: data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return page, policy


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
