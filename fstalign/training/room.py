"""Refusing, before its first pass, a corpus whose tables will not fit in memory."""

from fstalign.lexicon.bitext import Bitext
from fstalign.support.memory import require_memory

# Measured on the default recipe. The last includes a margin for the cells that do not go to disk.
_BYTES_AT_REST, _BYTES_A_TOKEN, _BYTES_A_WORD_PAIR = 180e6, 9, 38
# Word pairs grew with the power 0.71 of the Hansards text. A lower one errs toward letting a corpus start.
_SLOWEST_GROWTH = 0.5


def check_room(bitext: Bitext, name: str) -> None:
    """Now by its tokens, and then by its word pairs while they are being indexed."""
    tokens, budget = len(bitext.source.text.tokens) + len(bitext.target.text.tokens), bitext.workers.memory

    def check(word_pairs: int, share_seen: float) -> None:
        needed = (
            _BYTES_AT_REST
            + _BYTES_A_TOKEN * tokens
            + _BYTES_A_WORD_PAIR * word_pairs / share_seen**_SLOWEST_GROWTH
        )
        cure = "Raise --memory, prune with --set stem=prefix, or train on a part and align all with -m."
        require_memory(needed, f"training on {name}", cure, budget)

    check(0, 1)
    bitext.index_check = check
