"""Runs a plan without ROS. Each planned process becomes a lock-step participant in this process."""

import contextlib
import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path

from swarm_tasks.bags.writer import BagWriter
from swarm_tasks.bringup.lockstep_plan import with_limits
from swarm_tasks.bringup.processes import Process
from swarm_tasks.bringup.run_result import RUN_TUNING, RunResult, failed_start, result_from_progress
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.counter import Counter
from swarm_tasks.design.job import DesignJob
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.console import Console
from swarm_tasks.operation.design_service import DesignService
from swarm_tasks.operation.local_station import LocalStation
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.recorder import PublisherLookup, Recorder
from swarm_tasks.operation.simulator import Simulator
from swarm_tasks.parameters import GivenParameters, Parameters
from swarm_tasks.scenario import Scenario
from swarm_tasks.signals import capture_signals
from swarm_tasks.simulation.garbage_collection import rare_collections
from swarm_tasks.simulation.hosting import Host, simulated_agent
from swarm_tasks.simulation.lockstep.participant import Participant
from swarm_tasks.simulation.lockstep.protocol import Progress
from swarm_tasks.topics import Topics
from swarm_tasks.views.scene import Scene
from swarm_tasks.views.server import LiveServer, read_port


@dataclass(frozen=True)
class _Tuning:
    """The periods of the outputs of a run without ROS."""

    #: The wall-clock time between two frames of the console, in s. A shorter period looks
    #: smoother, and takes CPU time from the simulation.
    frame_period: float = 0.1
    #: The time between two flushes of the bag, in simulated s. Wall-clock time would make the bag's
    #: bytes differ from run to run.
    flush_period: float = 10.0


_TUNING = _Tuning()


class InProcessRun:
    """A run of a lock-step plan inside this process.

    Use it in a `with` block, which closes the bag and the log files in the folder `logs`. Entering
    the block designs the policy, and raises InputError for any input that a node would refuse. The
    run ends after `limit` simulated seconds or, with `until_rest`, once the swarm is at rest.
    """

    def __init__(self, plan: list[Process], logs: Path, limit: float, until_rest: bool) -> None:
        self._plan = with_limits(plan, limit, until_rest)
        self._logs = logs
        self._limit = limit
        self._launched_at = time.monotonic()
        self._participants: list[Participant] = []
        self._resources = contextlib.ExitStack()
        self._simulator: Simulator | None = None  # created by `__enter__`
        self._scene = Scene()
        self._design: DesignService | None = None  # created by `__enter__`
        self._console: Console | None = None
        #: The server of the console, if the plan has one.
        self.server: LiveServer | None = None

    def __enter__(self) -> "InProcessRun":
        self._logs.mkdir(exist_ok=True)
        starters: dict[str, Callable[[Runtime, Parameters], object]] = {
            "swarm_recorder": self._start_recorder,
            "swarm_design": self._start_design,
            "swarm_counter": Counter.from_parameters,
            "swarm_sim": self._start_simulator,
            "swarm_host": _start_host,
            "swarm_view": self._start_view,
        }
        with contextlib.ExitStack() as on_error:
            on_error.push(self._resources)
            for process in self._plan:
                log = self._resources.enter_context(_file_log(self._logs / f"{process.name}.log"))
                participant = Participant(process.name, Topics(process.parameters["swarm"]), log)
                starters[process.executable](
                    participant.runtime, GivenParameters(process.parameters)
                )
                self._participants.append(participant)
            on_error.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def run(self, watch: Callable[[Observer, Progress], None]) -> RunResult:
        """Steps until the run is over or a signal arrives, and calls `watch` twice a second."""
        simulator = self._simulator
        assert simulator, "use the run in a `with` block, with a plan in lock-step time"
        start_up = None
        step_due = watch_due = frame_due = -math.inf
        for participant in self._participants:
            simulator.coordinator.on_report(participant.report())
        with capture_signals() as signals, rare_collections():
            while not (simulator.ending or signals):
                now = time.monotonic()
                progress = simulator.progress()
                if start_up is None and progress.elapsed is not None:
                    start_up = now - self._launched_at
                if start_up is None and progress.time > RUN_TUNING.start_timeout:
                    return failed_start(simulator.observer.roster.counts().total())
                if now >= watch_due:
                    watch_due = now + RUN_TUNING.poll_period
                    watch(simulator.observer, progress)
                if now >= frame_due:
                    frame_due = now + _TUNING.frame_period
                    if self._console:
                        self._update_console(simulator, self._console, now)
                if now < step_due:
                    time.sleep(min(step_due, frame_due) - now)
                else:
                    self._step(simulator)
                    step_due = simulator.next_step_due(time.monotonic())
        return result_from_progress(simulator.progress(), self._limit, start_up)

    def _step(self, simulator: Simulator) -> None:
        coordinator = simulator.coordinator
        step = coordinator.next_step()
        for participant in self._participants:
            coordinator.on_report(participant.step(step))

    def _start_recorder(self, runtime: Runtime, parameters: Parameters) -> None:
        bag = BagWriter(parameters.text("out", "", "the bag's folder"))
        self._resources.callback(bag.close)
        recorder = Recorder(runtime, bag, runtime.clock.stamp, PublisherLookup())
        runtime.clock.every(_TUNING.flush_period, recorder.flush)

    def _start_simulator(self, runtime: Runtime, parameters: Parameters) -> None:
        self._simulator = Simulator(runtime, parameters, parameters.scenario())

    def _start_design(self, runtime: Runtime, parameters: Parameters) -> None:
        def solve(scenario: Scenario, law: str | None) -> Future[Policy]:
            if self._design:  # a retarget, during which the swarm and the console must go on
                job = DesignJob(scenario, law, runtime.log.info)
                self._resources.callback(job.cancel)
                return job.future
            from swarm_tasks.design import design_policy

            first: Future[Policy] = Future()  # solved here, so that simulated time waits for it
            first.set_result(design_policy(scenario, law, runtime.log.info))
            return first

        self._design = DesignService(runtime, parameters, solve, store=None)

    def _start_view(self, _: Runtime, parameters: Parameters) -> None:
        """Starts the console in the simulator's process, since the steps deliver its messages."""
        simulator, design = self._simulator, self._design
        assert simulator and design, "a plan lists the views last"
        self.server = LiveServer(read_port(parameters.setting("port", "", "on localhost")))
        station = LocalStation(simulator.observer, design)
        self._console = Console(self.server, simulator.runtime, simulator.observer, station)
        self._resources.callback(self._console.close)

    def _update_console(self, simulator: Simulator, console: Console, now: float) -> None:
        """Lets the console take its orders, and gives it a frame if it wants one."""
        console.step()
        observer, bodies = simulator.observer, simulator.bodies
        if console.wants_frame and observer.policy:
            poses = {name: (now, pose) for name, pose in (bodies.poses() if bodies else {}).items()}
            robots = observer.roster.robots()
            console.draw(self._scene.next_frame(now, observer.policy.scenario, robots, poses))


def _start_host(runtime: Runtime, parameters: Parameters) -> None:
    host = Host(runtime, parameters)
    for name, settings in host.robots.items():
        simulated_agent(replace(host.runtime, log=runtime.log.named(name)), name, settings)


class _FullDiskTolerantHandler(logging.FileHandler):
    """A log handler that drops lines on a full disk. The recorder reports the full disk once."""

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(sys.exc_info()[1], OSError):
            super().handleError(record)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            super().close()


@contextlib.contextmanager
def _file_log(path: Path) -> Iterator[Log]:
    logger = logging.Logger(path.stem)
    with contextlib.closing(_FullDiskTolerantHandler(path, encoding="utf-8")) as handler:
        handler.setFormatter(logging.Formatter("[%(levelname)s] %(message)s"))
        logger.addHandler(handler)
        yield Log(logger)
