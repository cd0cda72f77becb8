"""Writing a graph in ONNX's format, and opening it in ONNX Runtime.

The package onnx takes most of a second to import, so the few messages of onnx.proto that a graph needs are
written here. Each number beside a value is a field's number in that file.
"""

import os
import struct
from typing import Any

from fstalign.support.types import Array

_ELEMENT_TYPES = {"float32": 1, "uint8": 2, "int8": 3}
_FORMAT_VERSION, _OPERATOR_SETS = 8, {"": 17, "com.microsoft": 1}


class Graph:
    """A function of one float32 tensor, named "input". The last node gives the result."""

    def __init__(self) -> None:
        self._fields: list[tuple[int, bytes]] = []

    def node(self, operator: str, *inputs: str | Array, **attributes: float) -> str:
        """Add an operator, as `name` or `domain.name`, and name its output. An array is a constant input."""
        domain, _, name = operator.rpartition(".")
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        self._output = f"node{len(self._fields)}"
        settings = (
            _message((1, key), *([(2, value), (20, 1)] if type(value) is float else [(3, value), (20, 2)]))
            for key, value in attributes.items()
        )
        fields = *((1, each) for each in names), (2, self._output), (4, name), (7, domain)
        self._fields.append((1, _message(*fields, *((5, each) for each in settings))))
        return self._output

    def _constant(self, array: Array) -> str:
        name, shape = f"constant{len(self._fields)}", ((1, size) for size in array.shape)
        values = (2, _ELEMENT_TYPES[array.dtype.name]), (8, name), (9, array.tobytes())
        self._fields.append((5, _message(*shape, *values)))
        return name

    def session(self) -> Any:
        """Each run takes only its caller's thread, and many threads may run the session at once."""
        # The runtime's official builds report their use to its makers, unless this is set before the import.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        onnxruntime.disable_telemetry_events()
        floats = 2, _message((1, _message((1, _ELEMENT_TYPES["float32"]))))
        ends = (11, _message((1, "input"), floats)), (12, _message((1, self._output), floats))
        sets = ((8, _message((1, domain), (2, version))) for domain, version in _OPERATOR_SETS.items())
        model = _message((1, _FORMAT_VERSION), (7, _message(*self._fields, (2, "encoder"), *ends)), *sets)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.enable_mem_pattern = 1, False
        return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def _message(*fields: tuple[int, float | str | bytes]) -> bytes:
    """Numbered fields in the wire format of Protocol Buffers.

    >>> _message((1, 150), (2, "hi")).hex(" ")
    '08 96 01 12 02 68 69'
    """
    parts = []
    for number, value in fields:
        if isinstance(value, int):
            parts += [_varint(number << 3), _varint(value)]
        elif isinstance(value, float):
            parts += [_varint(number << 3 | 5), struct.pack("<f", value)]
        else:
            data = value.encode() if isinstance(value, str) else value
            parts += [_varint(number << 3 | 2), _varint(len(data)), data]
    return b"".join(parts)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
