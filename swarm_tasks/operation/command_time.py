"""When the operator typed this command. A process takes an unknown time to come to life."""

import os
from pathlib import Path
from typing import NamedTuple

from swarm_tasks.link.clock import steady_time

#: Seconds that a wrapper script may take before it hands its process over to this program.
_WRAPPER = 2.0
#: Fields of /proc/self/stat after the name: the page faults of past children, and the start time.
_CHILD_FAULTS, _START_TIME = 8, 19


class CommandTime(NamedTuple):
    """The command was given between these two moments of the steady clock."""

    earliest: float
    latest: float


def typed_now(own_process: bool) -> CommandTime:
    """Call it first of all. `own_process` says that the process was started for this command."""
    now = steady_time()
    try:
        fields = Path("/proc/self/stat").read_text().rpartition(")")[2].split()
        started = int(fields[_START_TIME]) / os.sysconf("SC_CLK_TCK")
    except (OSError, ValueError, IndexError):
        return CommandTime(now, now)
    # `sh -c "swarm-tasks stop; swarm-tasks start"` runs its last command in the shell's process.
    was_a_shell = int(fields[_CHILD_FAULTS]) > 0 and now - started > _WRAPPER
    return CommandTime(
        started if own_process and 0 < started < now and not was_a_shell else now, now
    )
