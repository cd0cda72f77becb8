"""Links that a user knows to be right or wrong."""

from dataclasses import dataclass, field

from fstalign.links.alignment import Alignment
from fstalign.links.files import marked_lines
from fstalign.support.types import PathLike


@dataclass(frozen=True)
class KnownLinks:
    """The (source, target) links that one pair must have, and those that it must not have."""

    forced: Alignment = field(default_factory=Alignment)
    forbidden: Alignment = field(default_factory=Alignment)

    def __post_init__(self) -> None:
        object.__setattr__(self, "forced", Alignment(self.forced))
        object.__setattr__(self, "forbidden", Alignment(self.forbidden))


def read_known(path: PathLike) -> list[KnownLinks]:
    """A line for each pair: `i-j` is forced and `i!j` forbidden. `i?j` is neither, so a gold file will do."""
    lines = marked_lines(path, "-!?", "Write 0-based 'i-j' to force a link and 'i!j' to forbid it.")
    return [KnownLinks(Alignment(links["-"]), Alignment(links["!"])) for links in lines]
