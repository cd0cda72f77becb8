"""Refusing, before its first pass, a corpus whose tables will not fit in memory."""

from fstalign.bitext.index import IndexCheck
from fstalign.bitext.sides import KnownSide
from fstalign.support.memory import require_memory

# Measured on the default recipe. The last includes a margin for the cells that do not go to disk.
_BYTES_AT_REST, _BYTES_A_TOKEN, _BYTES_A_WORD_PAIR = 180e6, 9, 38
# Word pairs grew with the power 0.71 of the Hansards text. A lower one errs toward letting a corpus start.
_SLOWEST_GROWTH = 0.5


def memory_check(sides: tuple[KnownSide, KnownSide], budget: float, name: str) -> IndexCheck:
    """Check the text by its tokens now, and return the check of its word pairs for while they are indexed."""
    tokens = sum(len(side.text.tokens) for side in sides)

    def check(word_pairs: int, share_seen: float) -> None:
        needed = (
            _BYTES_AT_REST
            + _BYTES_A_TOKEN * tokens
            + _BYTES_A_WORD_PAIR * word_pairs / share_seen**_SLOWEST_GROWTH
        )
        cure = "Raise --memory, prune with --set stem=prefix, or train on a part and align all with -m."
        require_memory(needed, f"training on {name}", cure, budget)

    check(0, 1)
    return check
