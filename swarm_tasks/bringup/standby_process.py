"""The process in which a standby robot counts and routes.

A round of counts can take longer than a step of the agent, which must never be late. So the agent
runs `swarm_counter` beside it, and not in its own thread.
"""

from dataclasses import dataclass

from swarm_tasks.bringup.processes import ChildProcess, Process, end_processes, without_empty
from swarm_tasks.errors import InputError
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.zenoh_link.settings import endpoints_text


@dataclass(frozen=True)
class StandbyTuning:
    #: The time between two checks of the process, in s. It limits the rate of restarts too.
    check_period: float = 5.0


STANDBY_TUNING = StandbyTuning()


class StandbyProcess:
    """The child process of the agent of the robot `name`. It writes to the agent's own output."""

    def __init__(
        self, runtime: Runtime, name: str, settings: AgentSettings, use_sim_time: bool
    ) -> None:
        link = settings.link
        parameters = without_empty(
            standby=True,
            swarm=runtime.channels.topics.swarm,
            simulated=settings.simulated,
            use_sim_time=use_sim_time,
            link=endpoints_text(link.connect),
            listen=endpoints_text(link.listen),
            keys=str(link.keys.folder) if link.keys else "",
        )
        self._log = runtime.log
        self._command = Process("swarm_counter", parameters, name).command()
        self._child = self._start()
        self._is_restarted = False

    def check(self) -> None:
        """Restarts the process if it has ended. Raises InputError if it has refused to start.

        Only the first start can be refused. A later error, such as an address that has gone, must
        not end a working agent.
        """
        if self._child.running:
            return
        if self._child.popen.returncode == InputError.STATUS and not self._is_restarted:
            raise InputError("standby: this robot's counter has refused to start, as it says above")
        self._log.warning(f"{self._child.describe_exit()}, and is started again")
        self._child, self._is_restarted = self._start(), True

    def close(self) -> None:
        end_processes([self._child])

    def _start(self) -> ChildProcess:
        return ChildProcess("the standby counter", self._command, None)
