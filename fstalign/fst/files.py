"""Lattices in OpenFst's own formats: binary, or AT&T text beside two symbol files."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fstalign.formats.compression import compression_of
from fstalign.formats.lines import read_lines
from fstalign.formats.streams import byte_blocks, line_error
from fstalign.formats.writing import write_atomically
from fstalign.fst.arcs import Fst, read_arcs, require_pynini
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

_TEXT_SUFFIXES = (".att", ".txt")
_SYMBOL_SUFFIXES = (".isyms", ".osyms")
_MAGIC = b"\xd6\xfd\xb2\x7e"


def write_fst(fst: Fst, path: PathLike) -> None:
    files = {os.fspath(path): fst.write_to_string()}
    if Path(path).suffix in _TEXT_SUFFIXES:
        files[os.fspath(path)] = "".join(_text_lines(fst)).encode()
        for suffix, table in zip(_SYMBOL_SUFFIXES, (fst.input_symbols(), fst.output_symbols()), strict=True):
            files[f"{path}{suffix}"] = "".join(f"{symbol}\t{label}\n" for label, symbol in table).encode()
    for name, content in files.items():
        with write_atomically(name) as stream:
            stream.write(content)


def _text_lines(fst: Fst) -> Iterator[str]:
    """`Fst.print` would keep only six digits of each weight."""
    arcs, inputs, outputs = read_arcs(fst), dict(fst.input_symbols()), dict(fst.output_symbols())
    for origin, destination, given, generated, cost in zip(
        *(column.tolist() for column in arcs[:-1]), strict=True
    ):
        yield f"{origin}\t{destination}\t{inputs[given]}\t{outputs[generated]}\t{cost!r}\n"
    for state, cost in enumerate(arcs.final_costs.tolist()):
        if cost < math.inf:
            yield f"{state}\t{cost!r}\n"


def read_fst(path: PathLike) -> Fst:
    pynini = require_pynini()
    if Path(path).suffix in _TEXT_SUFFIXES:
        return _read_text(path)
    try:
        content = Path(path).read_bytes()
        if compression_of(content):
            content = b"".join(byte_blocks(Path(path)))
        if content.startswith(_MAGIC):
            return pynini.Fst.read_from_string(content)
    except pynini.FstIOError:
        pass
    except OSError as error:
        raise FstalignError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    raise FstalignError(f"{path}: not a whole OpenFst binary file. Write it again; name the text form .att.")


def _read_text(path: PathLike) -> Fst:
    # Parsed here and not by OpenFst's compiler, which reports a bad line only on standard error.
    pynini = require_pynini()
    inputs, outputs = (_read_symbols(f"{path}{suffix}") for suffix in _SYMBOL_SUFFIXES)
    fst, states = pynini.Fst("log64"), dict[int, int]()

    def state(field: str) -> int:
        if int(field) not in states:
            states[int(field)] = fst.add_state()
        return states[int(field)]

    for number, line in enumerate(read_lines(path), 1):
        fields = line.split()
        try:
            weight = pynini.Weight("log64", float(fields.pop()) if len(fields) in (2, 5) else 0)
            if len(fields) == 1:
                fst.set_final(state(fields[0]), weight)
            elif fields:
                origin, destination, given, generated = fields
                if not (inputs.member(given) and outputs.member(generated)):
                    raise ValueError
                fst.add_arc(
                    state(origin),
                    pynini.Arc(inputs.find(given), outputs.find(generated), weight, state(destination)),
                )
        except ValueError:
            cure = "Write 'from to input output cost' with listed symbols, or 'state cost'."
            raise line_error(path, number, f"not an arc or a final state. {cure}") from None
    if states:
        fst.set_start(0)
    return fst.set_input_symbols(inputs).set_output_symbols(outputs)


def _read_symbols(path: str) -> Any:
    table = require_pynini().SymbolTable()
    for number, line in enumerate(read_lines(path), 1):
        match line.split():
            case [symbol, label] if label.isdecimal() and len(label) < 10:
                table.add_symbol(symbol, int(label))
            case [_, *_]:
                raise line_error(path, number, "not a symbol. Write 'symbol TAB number'.")
    return table
