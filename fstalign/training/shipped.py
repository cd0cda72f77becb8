"""The weights that come with the package. weights/README.md says what they learned from."""

import functools
from pathlib import Path

from fstalign.formats.archive import SIGNS_OF_DAMAGE, archive_bytes, read_archive
from fstalign.support.errors import FstalignError
from fstalign.support.types import State, Weights

FOLDER = Path(__file__).parent / "weights"

_KIND, _FORMAT_VERSION = "fstalign-weights", 1
_LICENCE = "CC BY-SA 4.0. README.md, beside this file in fstalign, credits the data."


def shipped_adapter(fingerprint: str) -> Weights | None:
    """None unless it was made for the encoder with this checksum."""
    stored = _read("adapter")
    return stored["weights"] if stored["fingerprint"] == fingerprint else None


def shipped_head(is_adapted: bool) -> Weights:
    """The head for the adapted encoder's evidence, or the one for text without it."""
    return _read("encoder-head" if is_adapted else "plain-head")["weights"]


def write_weights(folder: Path, name: str, weights: Weights, **details: str) -> None:
    state = {"licence": _LICENCE, **details, "weights": weights}
    (folder / f"{name}.safetensors").write_bytes(archive_bytes(state, _KIND, _FORMAT_VERSION))


@functools.cache
def _read(name: str) -> State:
    path = FOLDER / f"{name}.safetensors"
    try:
        return read_archive(path, _KIND, _FORMAT_VERSION)
    except (OSError, *SIGNS_OF_DAMAGE) as error:
        raise FstalignError(f"{path}: missing or damaged ({error}). Install fstalign again.") from None
