"""The import hook that adds the old names to each module as it is loaded."""

from __future__ import annotations

import pkgutil
import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGE = "swarm_tasks"


def read_table(file_name: str) -> dict[str, str]:
    """Returns the right side of each `old -> new` line of a table, by its left side."""
    lines = Path(__file__).with_name(file_name).read_text("utf-8").splitlines()
    return dict(line.split(" -> ") for line in lines if line and line[0] != "#")


class MemberAlias:
    """A descriptor that forwards reads and writes of a class's old member to its new one."""

    def __init__(self, new_path: str) -> None:
        *self._parts, self._name = new_path.split(".")

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            # On the class itself, only a method or a constant can be looked up. For any other
            # member, the descriptor returns itself, as a property does.
            return self if self._parts else getattr(owner, self._name, self)
        return getattr(reduce(getattr, self._parts, instance), self._name)

    def __set__(self, instance: object, value: object) -> None:
        setattr(reduce(getattr, self._parts, instance), self._name, value)


class OldNameFinder:
    """An import hook that adds the old names to each module that one of the tables mentions.

    If the module's file no longer exists, an empty module takes its place.
    """

    def __init__(self, moves: dict[str, str], renames: dict[str, str]) -> None:
        self._moves = {f"{_PACKAGE}.{old}": f"{_PACKAGE}.{new}" for old, new in moves.items()}
        self._renames = {f"{_PACKAGE}.{old}": new for old, new in renames.items()}
        self._modules = {location.partition(":")[0] for location in self._moves | self._renames}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Returns a spec whose loader adds the old names, or None if no table has the module."""
        if name not in self._modules:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader, partial(self._add_old_names, name))  # type: ignore[assignment]
        return spec

    def _add_old_names(self, name: str, module: ModuleType) -> None:
        for location, new_path in self._renames.items():
            if location.startswith(f"{name}:"):
                class_name, old_name = location.partition(":")[2].split(".")
                setattr(getattr(module, class_name), old_name, MemberAlias(new_path))
        vars(module)["__getattr__"] = partial(self._old_attribute, name)

    def _old_attribute(self, module: str, name: str) -> Any:
        if new_location := self._moves.get(f"{module}:{name}"):
            return pkgutil.resolve_name(new_location)
        if module in self._moves and not name.startswith("__"):
            return getattr(import_module(self._moves[module]), name)
        # `from module import *` reads `__all__`, which must list the old names too.
        if name == "__all__":
            return self._public_names(module)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    def _public_names(self, module: str) -> list[str]:
        names = [old.partition(":")[2] for old in self._moves if old.startswith(f"{module}:")]
        names += [*vars(sys.modules[module]), *vars(import_module(self._moves.get(module, module)))]
        return [name for name in names if not name.startswith("_")]


class _Loader:
    """Runs a module's own loader, if the module has a file, and then adds its old names."""

    def __init__(self, file_loader: Any, add_old_names: Callable[[ModuleType], None]) -> None:
        self._file_loader, self._add_old_names = file_loader, add_old_names

    def __getattr__(self, name: str) -> Any:
        """Forwards to the module's own loader, for tracebacks, `python -m` and package data."""
        return getattr(self._file_loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        """Returns None, so that Python creates an ordinary module."""

    def exec_module(self, module: ModuleType) -> None:
        if self._file_loader is not None:
            self._file_loader.exec_module(module)
        self._add_old_names(module)


def install_import_hook() -> None:
    finder = OldNameFinder(read_table("moved_names.txt"), read_table("renamed_members.txt"))
    sys.meta_path.insert(0, finder)
