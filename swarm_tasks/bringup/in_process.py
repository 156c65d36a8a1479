"""Running a plan without ROS: each of its processes becomes a participant in this one."""

import contextlib
import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from swarm_tasks.bags.writer import BagWriter
from swarm_tasks.bringup.ending import Ending, ending_of
from swarm_tasks.bringup.plan import with_limits
from swarm_tasks.bringup.processes import Process
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.counter import Counter
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.design_service import DesignService
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.recorder import PublisherLookup, Recorder
from swarm_tasks.operation.simulator import Simulator
from swarm_tasks.parameters import GivenParameters, Parameters
from swarm_tasks.scenario import Scenario
from swarm_tasks.signals import noting_signals
from swarm_tasks.simulation.hosting import Host, simulated_agent
from swarm_tasks.simulation.lockstep.garbage import rare_collections
from swarm_tasks.simulation.lockstep.participant import Participant
from swarm_tasks.simulation.lockstep.protocol import Progress
from swarm_tasks.topics import Topics
from swarm_tasks.views.live import LiveView
from swarm_tasks.views.scene import Scene
from swarm_tasks.views.server import LiveServer, read_port

_LOOK, _FRAME = 0.5, 0.1  # s on the wall clock between two looks, and two frames of the live view
_FLUSH_EVERY = 10.0  # simulated s, so that the bag's bytes do not depend on the wall clock
_START_WITHIN = 120.0  # simulated s


class InProcessRun:
    """The plan must be in lock-step time. Use it in a `with` block, which closes bag and logs.

    Entering it designs the policy, and raises InputError for what a node would refuse.
    """

    def __init__(self, plan: list[Process], logs: Path, limit: float, until_rest: bool) -> None:
        self._plan, self._logs, self._limit = with_limits(plan, limit, until_rest), logs, limit
        self._launched = time.monotonic()
        self._participants: list[Participant] = []
        self._open = contextlib.ExitStack()
        self._scene = Scene()
        self._view: LiveView | None = None
        #: The server of the live view, if the plan has one.
        self.server: LiveServer | None = None

    def __enter__(self) -> "InProcessRun":
        self._logs.mkdir(exist_ok=True)
        starters: dict[str, Callable[[Runtime, Parameters], object]] = {
            "swarm_recorder": self._start_recorder,
            "swarm_design": _start_design,
            "swarm_counter": Counter.from_parameters,
            "swarm_sim": self._start_simulator,
            "swarm_host": _start_host,
            "swarm_view": self._start_view,
        }
        with contextlib.ExitStack() as on_error:
            on_error.push(self._open)
            for process in self._plan:
                log = self._open.enter_context(_file_log(self._logs / f"{process.name}.log"))
                participant = Participant(process.name, Topics(process.parameters["swarm"]), log)
                starters[process.executable](
                    participant.runtime, GivenParameters(process.parameters)
                )
                self._participants.append(participant)
            on_error.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def run(self, watch: Callable[[Observer, Progress], None]) -> Ending:
        """Step until the run is over or a signal comes. `watch` is called twice a second."""
        simulator, start_up = self._simulator, None
        due = look_at = frame_at = -math.inf
        for participant in self._participants:
            simulator.coordinator.on_report(participant.report())
        with noting_signals() as signals, rare_collections():
            while not (simulator.ending or signals):
                now, progress = time.monotonic(), simulator.progress()
                if start_up is None and progress.elapsed is not None:
                    start_up = now - self._launched
                if start_up is None and progress.time > _START_WITHIN:
                    counted = simulator.observer.roster.counts().total()
                    return Ending("failure", f"the swarm did not start: {counted} counted", None)
                if now >= look_at:
                    look_at = now + _LOOK
                    watch(simulator.observer, progress)
                if now >= frame_at:
                    frame_at = now + _FRAME
                    self._draw(now)
                if now < due:
                    time.sleep(min(due, frame_at) - now)
                else:
                    self._step()
                    due = simulator.next_step_due(time.monotonic())
        return ending_of(simulator.progress(), self._limit, start_up)

    def _step(self) -> None:
        coordinator = self._simulator.coordinator
        step = coordinator.next_step()
        for participant in self._participants:
            coordinator.on_report(participant.step(step))

    def _start_recorder(self, runtime: Runtime, parameters: Parameters) -> None:
        bag = BagWriter(parameters.text("out", "", "the bag's folder"))
        self._open.callback(bag.close)
        recorder = Recorder(runtime, bag, runtime.clock.stamp, PublisherLookup())
        runtime.clock.every(_FLUSH_EVERY, recorder.flush)

    def _start_simulator(self, runtime: Runtime, parameters: Parameters) -> None:
        self._simulator = Simulator(runtime, parameters)

    def _start_view(self, _: Runtime, parameters: Parameters) -> None:
        self.server = LiveServer(read_port(parameters.setting("port", "", "on localhost")))
        self._open.callback(self.server.close)
        self._view = LiveView(self.server)

    def _draw(self, now: float) -> None:
        observer, bodies = self._simulator.observer, self._simulator.bodies
        if self._view and self.server and self.server.clients and observer.policy:
            poses = {name: (now, pose) for name, pose in (bodies.poses() if bodies else {}).items()}
            frame = self._scene.frame(
                now, observer.policy.scenario, observer.roster.robots(), poses
            )
            self._view.show(frame, observer.status())


def _start_design(runtime: Runtime, parameters: Parameters) -> None:
    def solve(scenario: Scenario, law: str | None) -> Future[Policy]:
        from swarm_tasks.design import design_policy

        job: Future[Policy] = Future()
        job.set_result(design_policy(scenario, law, runtime.log.info))
        return job

    DesignService(runtime, parameters, solve, store=None)


def _start_host(runtime: Runtime, parameters: Parameters) -> None:
    host = Host(runtime, parameters)
    for name, settings in host.robots.items():
        simulated_agent(replace(host.runtime, log=runtime.log.named(name)), name, settings)


class _LogFile(logging.FileHandler):
    """Drops the lines that a full disk refuses. The recorder reports that disk, once."""

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(sys.exc_info()[1], OSError):
            super().handleError(record)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            super().close()


@contextlib.contextmanager
def _file_log(path: Path) -> Iterator[Log]:
    logger = logging.Logger(path.stem)
    with contextlib.closing(_LogFile(path, encoding="utf-8")) as handler:
        handler.setFormatter(logging.Formatter("[%(levelname)s] %(message)s"))
        logger.addHandler(handler)
        yield Log(logger)
