"""Keeping released modules and names importable after they have moved or have been renamed.

`moved_names.txt` lists the moves, and an import hook applies them. The old paths therefore need no
files, and the source tree shows only today's layout. The package itself never uses an old name.
"""

from __future__ import annotations

import pkgutil
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGE = "swarm_tasks"


def read_moves() -> dict[str, str]:
    """Returns the new location of each old one. A location is `module` or `module:name`."""
    text = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("moved_*.txt"))
    pairs = (line.split(" -> ") for line in text.splitlines() if line and line[0] != "#")
    return {f"{_PACKAGE}.{old}": f"{_PACKAGE}.{new}" for old, new in pairs}


class MovedNameFinder:
    """An import hook that gives each module in the table a `__getattr__` for its old names.

    If the module's file no longer exists, an empty module takes its place.
    """

    def __init__(self, moves: dict[str, str]) -> None:
        self._moves = moves
        self._old_modules = {location.partition(":")[0] for location in moves}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Returns None for a module that is not in the table, which Python then finds as usual."""
        if name not in self._old_modules:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader, partial(self._old_attribute, name))  # type: ignore[assignment]
        return spec

    def _old_attribute(self, module: str, name: str) -> Any:
        if new_location := self._moves.get(f"{module}:{name}"):
            return pkgutil.resolve_name(new_location)
        if module in self._moves and not name.startswith("__"):
            return getattr(import_module(self._moves[module]), name)
        if name == "__all__":  # `from module import *` asks for this
            return self._public_names(module)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    def _public_names(self, module: str) -> list[str]:
        names = [old.partition(":")[2] for old in self._moves if old.startswith(f"{module}:")]
        names += [*vars(sys.modules[module]), *vars(import_module(self._moves.get(module, module)))]
        return [name for name in names if not name.startswith("_")]


class _Loader:
    """Runs a module's own loader, if the module has a file, and then adds its `__getattr__`."""

    def __init__(self, file_loader: Any, old_attribute: partial[Any]) -> None:
        self._file_loader, self._old_attribute = file_loader, old_attribute

    def __getattr__(self, name: str) -> Any:
        """Tracebacks, `python -m` and `importlib.resources` call further methods of a loader."""
        return getattr(self._file_loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        """Returns None, so that Python creates an ordinary module."""

    def exec_module(self, module: ModuleType) -> None:
        if self._file_loader is not None:
            self._file_loader.exec_module(module)
        vars(module)["__getattr__"] = self._old_attribute


def install_import_hook() -> None:
    sys.meta_path.insert(0, MovedNameFinder(read_moves()))
