"""The two files that a review writes, checked before any long work."""

from collections.abc import Sequence
from pathlib import Path

from fstalign.files.destinations import check_destination, is_stream
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.workbench.review.store import Store


def review_files(
    gold: PathLike, output: PathLike | None, inputs: Sequence[PathLike | None]
) -> tuple[Store, Path]:
    """The gold's store, and where Learn saves its model: by default beside the gold, as NAME.tuned.model."""
    store = Store(gold)
    check_destination(gold, inputs)
    model = Path(output) if output else store.path.with_suffix(".tuned.model")
    if is_stream(model) or model.resolve() == store.path.resolve():
        raise FstalignError(f"the tuned model cannot go to {model}. Give it a file of its own with -o.")
    check_destination(model, inputs)
    with store.locked():  # This reads the gold, and refuses a file of another kind.
        return store, model
