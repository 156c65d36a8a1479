"""Finding when the operator typed this command, which is before the process began to run Python."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from swarm_tasks.link.clock import steady_time


@dataclass(frozen=True)
class _Tuning:
    #: The longest time that a wrapper script may take to `exec` this program, in s. An older
    #: process that has had children is taken for a shell that ran other commands first.
    max_wrapper_time: float = 2.0


_TUNING = _Tuning()

# Indices among the fields of /proc/self/stat that follow the process's name.
_CHILD_PAGE_FAULTS_FIELD = 8
_START_TIME_FIELD = 19


class CommandTime(NamedTuple):
    """The two steady times, in s, between which a command was typed."""

    earliest: float
    latest: float


def read_command_time(own_process: bool) -> CommandTime:
    """Returns when the current command was typed. Call it as early as possible.

    `own_process` is whether the process was started for this command. Only then does the process's
    start time count as the earliest time.
    """
    now = steady_time()
    try:
        fields = Path("/proc/self/stat").read_text().rpartition(")")[2].split()
        started = int(fields[_START_TIME_FIELD]) / os.sysconf("SC_CLK_TCK")
    except (OSError, ValueError, IndexError):
        return CommandTime(now, now)
    # `sh -c "swarm-tasks stop; swarm-tasks start"` runs its last command in the shell's process.
    had_children = int(fields[_CHILD_PAGE_FAULTS_FIELD]) > 0
    was_a_shell = had_children and now - started > _TUNING.max_wrapper_time
    if own_process and 0 < started < now and not was_a_shell:
        return CommandTime(started, now)
    return CommandTime(now, now)
