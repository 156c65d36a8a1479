"""Progress as text: that of a running swarm, and that of a command with slow stages."""

import contextlib
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from swarm_tasks.drawing.tables import MOST_BARS, some_of, status_table


class ProgressDisplay:
    """Redraws a table on a terminal. Elsewhere it prints a line at every tenth call of `show`."""

    def __init__(self, stream: TextIO, robots: int, designs: bool) -> None:
        self._stream, self._robots, self._designs = stream, robots, designs
        self._height = self._looks = 0
        #: Each remark so far, and whether it has been printed.
        self._remarks: dict[str, bool] = {}

    def note(self, remarks: Iterable[str]) -> None:
        """Each different remark is printed once, above the next table."""
        self._remarks = {**self._remarks, **{r: self._remarks.get(r, False) for r in remarks}}

    def show(
        self,
        status: dict[str, Any],
        elapsed: float | None,
        real_time_factor: float | None = None,
        waiting_for: Sequence[str] = (),
    ) -> None:
        """`status` is as `swarm-tasks status --json` has it. `elapsed` is None at first."""
        self.note(f"warning: {text}" for text in status["warnings"])
        lines = [remark for remark, printed in self._remarks.items() if not printed]
        self._remarks = dict.fromkeys(self._remarks, True)
        heading = self._heading(status, elapsed, real_time_factor, waiting_for)
        if self._stream.isatty():
            table = [heading, *status_table(status)]
            # Back over the last table, with wrapping off so that a row stays one line.
            self._stream.write(f"\x1b[{self._height}F\x1b[J" if self._height else "")
            self._height = len(table)
            lines += [f"\x1b[?7l{line}\x1b[?7h" for line in table]
        elif self._looks % 10 == 0:
            cells = zip(status["regions"], status["counts"], status["target"] or (), strict=False)
            lines += [heading + "".join(f"  {r} {n}/{t}" for r, n, t in list(cells)[:MOST_BARS])]
        self._looks += 1
        self._stream.write("".join(f"{line}\n" for line in lines))
        self._stream.flush()

    def _heading(
        self,
        status: dict[str, Any],
        elapsed: float | None,
        factor: float | None,
        late: Sequence[str],
    ) -> str:
        waiting = f", waiting for {some_of(list(late), 3)}" if late else ""
        if elapsed is None:
            designing = ", designing the policy" if self._designs and not status["law"] else ""
            return f"starting: {status['robots']} of {self._robots} robots{designing}{waiting}"
        pace = f" at {factor:.2f} × real time" if factor else ""
        return f"{elapsed:4.0f} s{pace}, {status['travelling']:3} travelling{waiting}"


class StageDisplay:
    """Within a `with` block, prints the stage under way every `period` s, with the time so far.

    A command that ends sooner prints nothing. A thread does the printing, since one call to a
    library may take most of a stage.
    """

    def __init__(self, stream: TextIO, period: float = 3.0) -> None:
        self._stream, self._period = stream, period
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
        """Name the stage that starts now, in words such as "reading the map"."""
        self._stage = stage

    def _print_until_ended(self) -> None:
        started = time.monotonic()
        with contextlib.suppress(OSError):  # the work goes on when nobody reads the stream
            while not self._ended.wait(self._period):
                self._stream.write(f"{time.monotonic() - started:4.0f} s, {self._stage}\n")
                self._stream.flush()
