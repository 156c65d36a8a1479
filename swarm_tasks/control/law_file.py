"""A user's law file: reading it, running it, and reporting its errors by line.

No other module runs a user's file. See docs/own-law.md.
"""

from __future__ import annotations

import hashlib
import math
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from swarm_tasks import law_table
from swarm_tasks.errors import InputError, LawError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.text import read_text
from swarm_tasks.inputs.values import short_repr
from swarm_tasks.scenario.law_names import existing_law_file

_FUNCTION = "signed_rate"
_MAX_BYTES = 2**20
#: A larger rate, in 1/s, is refused like an infinite one, because sums of such rates overflow.
_MAX_RATE = 1e100

#: The path of one law file, or of several.
LawPaths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class EdgeEnd(NamedTuple):
    """What a law sees of the region at one end of an edge. Each field is a NumPy float."""

    #: The share of the swarm that is in the region, the paper's y.
    share: float
    #: The share that the region should have, the paper's x*, rounded to whole robots.
    target: float
    #: The number of robots in the region. It is a fraction in the mean field.
    count: float  # type: ignore[assignment]

    def __str__(self) -> str:
        return f"(count {self.count:g}, share {self.share:.3g}, target {self.target:.3g})"


@dataclass(frozen=True)
class LawFile:
    """The text of a law file. Only `signed_rate` runs it, so the digest is of the code that runs.

    The object can be pickled, for a worker that does not have the file.
    """

    path: Path
    text: str = field(repr=False)

    @classmethod
    def read(cls, path: str | os.PathLike[str], label: str = "law") -> LawFile:
        """Returns the file at `path`, without running it. Raises InputError."""
        absolute = existing_law_file(path, label)
        require_law_name(absolute.stem, f"{label}: {absolute.name}")
        return cls(absolute, read_text(absolute, _MAX_BYTES)[0])

    @property
    def name(self) -> str:
        """The law's name, which is the file's name without `.py`."""
        return self.path.stem

    @property
    def digest(self) -> str:
        """The SHA-256 of the text in UTF-8 with Unix line endings, as 64 hexadecimal digits."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    def require_function(self) -> None:
        """Runs the file. Raises LawError if that fails, or if it defines no `signed_rate`."""
        _import_function(self)

    def signed_rate(self, source: EdgeEnd, destination: EdgeEnd) -> float:
        """Returns k_e in 1/s. Raises LawError if the user's function fails or returns no rate."""
        function = _import_function(self)
        try:
            result = function(source, destination)
        except (Exception, SystemExit) as error:
            cause = f"{_describe(error)}, for source {source} and destination {destination}"
            raise self._error(self._line_of(error, function), cause) from error
        if isinstance(result, np.ndarray | np.generic) and result.ndim == 0:
            result = result.item()  # as `np.where` returns for two numbers
        if isinstance(result, Real) and abs(result) < _MAX_RATE:  # type: ignore[operator]
            return float(result)
        line = self._returning_line(function, source, destination)
        raise self._error(
            line,
            f"{_FUNCTION} must return one finite number, but returned {_describe_result(result)} "
            f"for source {source} and destination {destination}",
        )

    def _error(self, line: int | None, cause: str) -> LawError:
        return LawError(f"{self.path.name}{f', line {line}' if line else ''}: {cause}")

    def _line_of(self, error: BaseException, function: object = None) -> int | None:
        """Returns the innermost line of this file in an error, or else the line of `function`."""
        if isinstance(error, SyntaxError) and error.filename == str(self.path):
            return error.lineno
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if self._has_frame(frame)]
        return lines[-1] if lines else _first_line(function)

    def _has_frame(self, frame: FrameType) -> bool:
        return frame.f_code.co_filename == str(self.path)

    def _returning_line(self, function: Callable[..., Any], *ends: EdgeEnd) -> int | None:
        """Calls `function` again under a profiler, and returns the line at which it returned."""
        line = _first_line(function)

        def on_event(frame: FrameType, event: str, _: object) -> None:
            nonlocal line
            if event == "return" and self._has_frame(frame):
                line = frame.f_lineno

        if sys.getprofile() is None:  # a profiler that is already running cannot be put back
            sys.setprofile(on_event)
            try:
                function(*ends)
            except (Exception, SystemExit):  # a function with a state may behave otherwise now
                pass
            finally:
                sys.setprofile(None)
        return line


def read_law_files(paths: LawPaths | None, label: str = "law") -> list[LawFile]:
    """Returns the files at no path, one path or several paths, without running them."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths or ()
    return [LawFile.read(path, label) for path in listed if path]


def require_law_name(name: object, label: str) -> None:
    """Raises InputError unless a user's law may have this name."""
    if not (isinstance(name, str) and 0 < len(name) <= limits.NAME_LENGTH and name.isprintable()):
        raise InputError(
            f"{label}: a law's name must be 1 to {limits.NAME_LENGTH} printable characters"
        )
    if name in law_table.LAWS:
        raise InputError(f"{label}: {name} is the name of a built-in law; rename the file")


@lru_cache(maxsize=64)
def _import_function(file: LawFile) -> Callable[[EdgeEnd, EdgeEnd], Any]:
    """Runs the file as a module, once in each process, and returns its `signed_rate`."""
    module = ModuleType(f"swarm_tasks_law_{file.digest}")
    module.__file__ = str(file.path)
    sys.modules[module.__name__] = module  # a dataclass looks its module up while it is defined
    try:
        exec(compile(file.text, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        cause = _describe(error)
        if isinstance(error, ModuleNotFoundError):
            cause += "; a law can import only installed packages, and not the files beside it"
        raise file._error(file._line_of(error), cause) from error
    function = vars(module).get(_FUNCTION)
    if not callable(function):
        raise file._error(None, f"it defines no function {_FUNCTION}(source, destination)")
    return function


def _first_line(function: object) -> int | None:
    return getattr(getattr(function, "__code__", None), "co_firstlineno", None)


def _describe(error: BaseException) -> str:
    """Returns an error's type and the first line of its message."""
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    first_line = message.strip().partition("\n")[0][: limits.VALUE_LENGTH]
    return f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__


def _describe_result(result: object) -> str:
    if result is None:
        return "None, as when a final `return 0` is missing,"
    if isinstance(result, np.ndarray):
        return f"an array of shape {result.shape}"
    return "NaN" if isinstance(result, float) and math.isnan(result) else short_repr(result)
