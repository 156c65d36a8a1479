"""Where a part of the swarm writes what a person should know."""

from typing import Protocol

_MAX_WARNINGS = 100


class Logger(Protocol):
    """The loggers of rclpy and of Python's `logging` both fit."""

    def info(self, text: str, /) -> object: ...
    def warning(self, text: str, /) -> object: ...
    def error(self, text: str, /) -> object: ...


class Log:
    """Each line begins with `prefix`."""

    def __init__(self, logger: Logger, prefix: str = "") -> None:
        self._logger, self._prefix = logger, prefix
        self._warned: set[str] = set()

    def named(self, name: str) -> "Log":
        """A log for one of several parts that write to this one."""
        return Log(self._logger, f"{self._prefix}{name}: ")

    def info(self, text: str) -> None:
        self._logger.info(self._prefix + text)

    def warning(self, text: str) -> None:
        self._logger.warning(self._prefix + text)

    def error(self, text: str) -> None:
        self._logger.error(self._prefix + text)

    def warn_once(self, text: str) -> None:
        if text not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(text)
            self.warning(text)
