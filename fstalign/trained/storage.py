"""The model file. See docs/reference/formats.md."""

import stat
from pathlib import Path

from fstalign.files.archive import SIGNS_OF_DAMAGE, NewerFormatError, archive_bytes, read_archive
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.support.version import __version__
from fstalign.trained.trained import Trained

FORMAT_VERSION = 2

_KIND = "fstalign"


def model_bytes(trained: Trained) -> bytes:
    return archive_bytes(trained.state(), _KIND, FORMAT_VERSION)


def read_model(path: PathLike) -> Trained:
    try:
        if stat.S_ISREG(Path(path).stat().st_mode):
            Path(path).open("rb").close()  # safetensors calls every file that it cannot open missing
            return Trained.restore(read_archive(path, _KIND, FORMAT_VERSION))
    except FileNotFoundError:
        raise FstalignError(
            f"{path}: no such model file. Make one with: fstalign train CORPUS -o {path}"
        ) from None
    except NewerFormatError as error:
        raise FstalignError(
            f"{path}: the model has format {error}, and fstalign {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade fstalign."
        ) from None
    except OSError as error:
        raise FstalignError(
            f"{path}: cannot be read ({error.strerror or error}). Check its permissions."
        ) from None
    except SIGNS_OF_DAMAGE as error:
        raise FstalignError(
            f"{path}: not an fstalign model, or a damaged one ({error}). Copy it again, or train it again."
        ) from None
    raise FstalignError(f"{path}: a folder or a pipe, not a model file. Name the file from 'fstalign train'.")
