"""Rendering DOT text that already has its positions, by the Graphviz inside pygraphviz."""

import contextlib
import os
import tempfile
from collections.abc import Iterator

from fstalign.support.errors import FstalignError

_STANDARD_ERROR = 2


def render_dot(dot: str, suffix: str) -> bytes:
    try:
        import pygraphviz
    except ImportError:
        raise FstalignError(
            "this format needs pygraphviz, which is not installed. Run pip install pygraphviz, or write .dot."
        ) from None
    with _without_fontconfig_warnings():
        graph = pygraphviz.AGraph(string=dot)
        if suffix == ".png":
            graph.graph_attr["dpi"] = 120
        return bytes(graph.draw(format=suffix.removeprefix("."), prog="nop2"))


@contextlib.contextmanager
def _without_fontconfig_warnings() -> Iterator[None]:
    """The wheel's old fontconfig complains, from C, of newer systems' harmless settings."""
    with tempfile.TemporaryFile() as held:
        original = os.dup(_STANDARD_ERROR)
        os.dup2(held.fileno(), _STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(original, _STANDARD_ERROR)
            os.close(original)
            held.seek(0)
            for line in held:
                if not line.startswith(b"Fontconfig warning"):
                    os.write(_STANDARD_ERROR, line)
