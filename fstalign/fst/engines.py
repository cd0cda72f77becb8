"""The engines by name."""

from fstalign.fst import compiled_engine as compiled, openfst_engine as openfst
from fstalign.fst.trellis import Engine
from fstalign.support.errors import unknown_name

ENGINES: dict[str, Engine] = {"compiled": compiled, "openfst": openfst}


def engine_named(name: str) -> Engine:
    if name not in ENGINES:
        raise unknown_name("engine", name, ENGINES)
    return ENGINES[name]
