"""Prints the progress of a running swarm, or of a command with slow stages."""

import contextlib
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TextIO

from swarm_tasks.drawing.tables import TABLE_TUNING, join_truncated, status_table


@dataclass(frozen=True)
class _Tuning:
    """Limits on the amount of progress output."""

    #: Without a terminal, one line is printed for this many updates, so that logs stay short.
    updates_per_log_line: int = 10
    #: The most names after "waiting for". More would not fit on the heading's line.
    max_awaited_names: int = 3
    #: The time between two lines of a `StageDisplay`, in s. Faster commands print nothing.
    stage_period: float = 3.0


_TUNING = _Tuning()

# ANSI escape sequences.
_CURSOR_UP = "\x1b[{}F"
_ERASE_BELOW = "\x1b[J"
_WRAP_OFF = "\x1b[?7l"
_WRAP_ON = "\x1b[?7h"


class ProgressDisplay:
    """A text display of a running swarm's counts.

    On a terminal, each call of `show` redraws a table. On any other stream, only some calls print a
    line. `robots` is the expected swarm size, and `designs` is whether the run designs its policy.
    """

    def __init__(self, stream: TextIO, robots: int, designs: bool) -> None:
        self._stream = stream
        self._expected_robots = robots
        self._designs_policy = designs
        self._table_height = 0
        self._update_count = 0
        #: Each remark so far, and whether it has been printed.
        self._remarks: dict[str, bool] = {}

    def note(self, remarks: Iterable[str]) -> None:
        """Queues remarks to be printed above the next table. A repeated remark is ignored."""
        for remark in remarks:
            self._remarks.setdefault(remark, False)

    def show(
        self,
        status: dict[str, Any],
        elapsed: float | None,
        real_time_factor: float | None = None,
        waiting_for: Sequence[str] = (),
    ) -> None:
        """Prints the new remarks and the swarm's status.

        `status` has the format of `swarm-tasks status --json`. `elapsed` is the run's time in s, or
        None during start-up. `waiting_for` names the processes that delay a lock-step run.
        """
        self.note(f"warning: {text}" for text in status["warnings"])
        lines = [remark for remark, printed in self._remarks.items() if not printed]
        self._remarks = dict.fromkeys(self._remarks, True)
        heading = self._heading(status, elapsed, real_time_factor, waiting_for)
        if self._stream.isatty():
            table = [heading, *status_table(status)]
            if self._table_height:
                self._stream.write(_CURSOR_UP.format(self._table_height) + _ERASE_BELOW)
            self._table_height = len(table)
            # A wrapped row would make the table taller than the height that is erased next time.
            lines += [f"{_WRAP_OFF}{line}{_WRAP_ON}" for line in table]
        elif self._update_count % _TUNING.updates_per_log_line == 0:
            rows = zip(status["regions"], status["counts"], status["target"] or (), strict=False)
            cells = [f"  {region} {count}/{target}" for region, count, target in rows]
            lines.append(heading + "".join(cells[: TABLE_TUNING.max_status_rows]))
        self._update_count += 1
        self._stream.write("".join(f"{line}\n" for line in lines))
        self._stream.flush()

    def _heading(
        self,
        status: dict[str, Any],
        elapsed: float | None,
        real_time_factor: float | None,
        waiting_for: Sequence[str],
    ) -> str:
        waiting = ""
        if waiting_for:
            names = join_truncated(list(waiting_for), _TUNING.max_awaited_names)
            waiting = f", waiting for {names}"
        if elapsed is None:
            is_designing = self._designs_policy and not status["law"]
            designing = ", designing the policy" if is_designing else ""
            robots = f"{status['robots']} of {self._expected_robots} robots"
            return f"starting: {robots}{designing}{waiting}"
        speed = f" at {real_time_factor:.2f} × real time" if real_time_factor else ""
        return f"{elapsed:4.0f} s{speed}, {status['travelling']:3} travelling{waiting}"


class StageDisplay:
    """A context manager that prints the current stage and the elapsed time every `period` s.

    A command that ends within the first period prints nothing. A separate thread prints, because a
    single library call may block for most of a stage.
    """

    def __init__(self, stream: TextIO, period: float = _TUNING.stage_period) -> None:
        self._stream = stream
        self._period = period
        self._stage = "starting"
        self._ended = threading.Event()
        self._printer = threading.Thread(target=self._print_until_ended, daemon=True)

    def __enter__(self) -> "StageDisplay":
        self._printer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._printer.join()

    def begin(self, stage: str) -> None:
        """Sets the description of the current stage, such as "reading the map"."""
        self._stage = stage

    def _print_until_ended(self) -> None:
        started = time.monotonic()
        with contextlib.suppress(OSError):  # a closed stream must not fail the command
            while not self._ended.wait(self._period):
                self._stream.write(f"{time.monotonic() - started:4.0f} s, {self._stage}\n")
                self._stream.flush()
