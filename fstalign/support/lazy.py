"""A registry that imports an entry when it is first asked for, so that a run pays only for what it uses."""

import importlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

Entry = TypeVar("Entry")


class LazyRegistry(Mapping[str, Entry]):
    def __init__(self, package: str, places: Mapping[str, str]) -> None:
        """A place is `module.name`, within the package."""
        self._package, self._places = package, places

    def __getitem__(self, key: str) -> Entry:
        module, _, name = self._places[key].rpartition(".")
        return getattr(importlib.import_module(f"{self._package}.{module}"), name)

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
