"""The model file: safetensors, with arrays and a JSON document that refers to them. See docs/formats.md."""

import json
import stat
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, PathLike
from fstalign.support.version import __version__
from fstalign.training.trained import Trained

FORMAT_VERSION = 1

_METADATA_KEY = "fstalign"  # a single key: safetensors writes several in no fixed order
_DOCUMENT = "document"
_REFERENCE = "$array"
_SIGNS_OF_DAMAGE = (
    safetensors.SafetensorError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RecursionError,
)


def model_bytes(trained: Trained) -> bytes:
    arrays: dict[str, Array] = {}
    names: dict[int, str] = {}

    def refer_to(array: Array) -> dict[str, str]:
        # Directions trained in agreement share their tables, which are then stored once.
        name = names.setdefault(id(array), f"array.{len(names)}")
        arrays[name] = np.ascontiguousarray(array)
        return {_REFERENCE: name}

    document = json.dumps(trained.state(), default=refer_to, separators=(",", ":"))
    arrays[_DOCUMENT] = np.frombuffer(document.encode(), np.uint8)
    header = {"format": FORMAT_VERSION, "written_by": __version__, "crc32": _checksum(arrays)}
    return safetensors.numpy.save(arrays, {_METADATA_KEY: json.dumps(header)})


def read_model(path: PathLike, templates: Sequence[PathLike] = ()) -> Trained:
    """`templates` are the user's files, which this runs."""
    trained = _read_or_refuse(path)
    return replace(
        trained, models={name: model.with_plugins(templates) for name, model in trained.models.items()}
    )


def _read_or_refuse(path: PathLike) -> Trained:
    try:
        if stat.S_ISREG(Path(path).stat().st_mode):
            Path(path).open("rb").close()  # safetensors calls every file that it cannot open missing
            return _read_checked(path)
    except FileNotFoundError:
        raise FstalignError(
            f"{path}: no such model file. Make one with: fstalign train CORPUS -o {path}"
        ) from None
    except _NewerFormatError as error:
        raise FstalignError(
            f"{path}: the model has format {error}, and fstalign {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade fstalign."
        ) from None
    except OSError as error:
        raise FstalignError(
            f"{path}: cannot be read ({error.strerror or error}). Check its permissions."
        ) from None
    except _SIGNS_OF_DAMAGE as error:
        raise FstalignError(
            f"{path}: not an fstalign model, or a damaged one ({error}). Copy it again, or train it again."
        ) from None
    raise FstalignError(f"{path}: a folder or a pipe, not a model file. Name the file from 'fstalign train'.")


class _NewerFormatError(Exception):
    pass


def _read_checked(path: PathLike) -> Trained:
    with safetensors.safe_open(path, "numpy") as file:
        metadata = file.metadata() or {}
        if _METADATA_KEY not in metadata:
            raise ValueError("it has no fstalign header")
        header = json.loads(metadata[_METADATA_KEY])
        if header["format"] > FORMAT_VERSION:
            raise _NewerFormatError(header["format"])
        arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
    if _checksum(arrays) != header["crc32"]:
        raise ValueError("its checksum does not match")

    def resolve(table: dict[str, Any]) -> Any:
        return arrays[table[_REFERENCE]] if _REFERENCE in table else table

    return Trained.restore(json.loads(arrays[_DOCUMENT].tobytes(), object_hook=resolve))


def _checksum(arrays: dict[str, Array]) -> int:
    checksum = 0
    for name in sorted(arrays):
        checksum = zlib.crc32(arrays[name].reshape(-1).view(np.uint8).data, checksum)
    return checksum
