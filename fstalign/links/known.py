"""Links that a user knows to be right or wrong."""

from typing import NamedTuple

from fstalign.links.alignment import Alignment
from fstalign.links.files import marked_lines
from fstalign.support.types import PathLike


class KnownLinks(NamedTuple):
    forced: Alignment = Alignment()
    forbidden: Alignment = Alignment()


def read_known(path: PathLike) -> list[KnownLinks]:
    """A line for each pair: `i-j` is forced and `i!j` forbidden. `i?j` is neither, so a gold file will do."""
    lines = marked_lines(path, "-!?", "Write 0-based 'i-j' to force a link and 'i!j' to forbid it.")
    return [KnownLinks(Alignment(links["-"]), Alignment(links["!"])) for links in lines]
