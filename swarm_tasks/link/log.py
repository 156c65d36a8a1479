"""Logging that works the same with and without ROS."""

from typing import Protocol

#: The most distinct warnings that `warn_once` logs. It drops any further ones, so that bad input
#: cannot fill the memory or the log.
_MAX_WARNINGS = 100


class Logger(Protocol):
    """The methods that an rclpy logger and a logger of Python's `logging` have in common."""

    def info(self, text: str, /) -> object: ...
    def warning(self, text: str, /) -> object: ...
    def error(self, text: str, /) -> object: ...


class Log:
    """A wrapper of a logger that begins each line with `prefix`, and can suppress repeats."""

    def __init__(self, logger: Logger, prefix: str = "") -> None:
        self._logger = logger
        self._prefix = prefix
        self._warned: set[str] = set()

    def named(self, name: str) -> "Log":
        """Returns a log that writes to the same logger, with `name` added to the prefix."""
        return Log(self._logger, f"{self._prefix}{name}: ")

    def info(self, text: str) -> None:
        self._logger.info(self._prefix + text)

    def warning(self, text: str) -> None:
        self._logger.warning(self._prefix + text)

    def error(self, text: str) -> None:
        self._logger.error(self._prefix + text)

    def warn_once(self, text: str) -> None:
        """Logs a warning, unless this method has logged the same text before."""
        if text not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(text)
            self.warning(text)
