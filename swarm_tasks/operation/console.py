"""The console: shows a swarm to the browsers, and carries out the orders that they post.

It needs no ROS. A page's order runs the same `Operator` command as the verb of that name.
"""

import math
import time
import traceback
from dataclasses import dataclass, replace
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.link.clock import SteppedClock, steady_time
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.operator import Operator
from swarm_tasks.operation.order_report import give_order
from swarm_tasks.operation.station import NoAnswerError, Station
from swarm_tasks.operation.stop_listener import StopListener
from swarm_tasks.operation.waiting import BackgroundCommand, Steps
from swarm_tasks.views.live import LiveView
from swarm_tasks.views.order_request import OrderRequest
from swarm_tasks.views.robot_list import StopState, robot_rows
from swarm_tasks.views.scene import Frame
from swarm_tasks.views.server import LiveServer


@dataclass(frozen=True)
class _Tuning:
    #: The time between two updates of the list of robots, in s. A shorter period costs more CPU,
    #: and makes the list harder to read.
    list_period: float = 0.5
    #: The most poses and the most rows of the list that are sent in a second. A large swarm is
    #: updated less often, which costs little, because its robots publish fewer poses too.
    max_poses_per_second: float = 3000.0
    max_rows_per_second: float = 500.0
    #: An order that is older than this when its turn comes is refused, in s, unless it is a stop.
    #: The server has then stalled, and the operator may have done something else in the meantime.
    max_order_age: float = 10.0
    #: The most ended orders whose outcomes are kept for a page that has missed them.
    max_outcomes: int = 20


_TUNING = _Tuning()


class Console:
    """The operator's page for the swarm that `observer` watches, served by `server`.

    Call `step` about ten times a second of wall-clock time, and `draw` while `wants_frame`.
    """

    def __init__(
        self, server: LiveServer, runtime: Runtime, observer: Observer, station: Station
    ) -> None:
        self.server = server
        self._view = LiveView(server)
        self._observer = observer
        self._station = station
        # Orders repeat by the wall clock, so that a stop also reaches a simulation that is paused.
        self._clock = SteppedClock(time.monotonic_ns())
        self._runtime = replace(runtime, clock=self._clock)
        self._stops = StopListener(runtime, observer)
        self._shown_stop: StopState | None = None
        self._list_due = self._frame_due = -math.inf
        #: The orders that are waiting for the swarm, by id.
        self._running: dict[str, BackgroundCommand] = {}
        #: The latest stop whose time has run out before every robot confirmed it.
        self._repeated_stop: BackgroundCommand | None = None
        #: The latest orders by id, each in the format of `Outcome` in views/assets/orders.js.
        self._outcomes: dict[str, dict[str, Any]] = {}
        server.send(launch=steady_time())  # a page that is still open forgets an earlier server

    def step(self) -> None:
        """Takes the new orders, advances those that are waiting, and updates the browsers."""
        self._clock.set(time.monotonic_ns())
        while not self.server.requests.empty():
            self._begin(self.server.requests.get())
        now = self._clock.now()
        self._running = {key: each for key, each in self._running.items() if not each.poll(now)}
        if self._repeated_stop and self._repeated_stop.poll(now):
            self._end_repeated_stop()
        self._clock.run_jobs()
        if self.server.client_count:
            self._send_state()

    @property
    def wants_frame(self) -> bool:
        """Whether a browser is connected, and is due its next frame."""
        return self.server.client_count > 0 and time.monotonic() >= self._frame_due

    def draw(self, frame: Frame) -> None:
        self._frame_due = time.monotonic() + len(frame.names) / _TUNING.max_poses_per_second
        self._view.show(frame, self._observer.status())

    def close(self) -> None:
        """Ends the orders that are still waiting, and the server."""
        for command in self._running.values():
            command.cancel()
        self._end_repeated_stop()
        self.server.close()

    def _begin(self, request: OrderRequest) -> None:
        if request.id in self._outcomes:  # a browser may repeat a request after a lost connection
            return
        self._running[request.id] = BackgroundCommand(self._carry_out(request))
        self._outcomes[request.id] = {
            "id": request.id,
            "verb": request.verb,
            "words": request.words,
            "state": "waiting",
            "lines": [],
        }
        ended = [order_id for order_id in self._outcomes if order_id not in self._running]
        for order_id in ended[: -_TUNING.max_outcomes]:
            del self._outcomes[order_id]

    def _carry_out(self, request: OrderRequest) -> Steps[None]:
        """Gives an order, and records its outcome. An unconfirmed stop is then kept up."""
        operator = Operator(self._runtime, self._observer, self._station)
        try:
            is_late = steady_time() - request.last_event_time > _TUNING.max_order_age
            if is_late and request.verb != "stop":
                raise NoAnswerError("not carried out, because it reached the console too late")
            report = yield from give_order(operator, request.verb, *request.arguments())
            state, lines = "confirmed", [report.heading, *report.warning_lines()]
            if not report.confirmation.complete:  # the page shows the faults elsewhere in any case
                state, lines = "unconfirmed", lines + report.fault_lines()
        except (InputError, NoAnswerError) as error:
            state, lines = "failed", [str(error)]
        except Exception as error:  # the console must live on, to take a stop
            self._runtime.log.error(traceback.format_exc())
            state, lines = "failed", [FaultCode.INTERNAL_ERROR.fault(error=repr(error))]
        if request.verb == "stop" and state != "confirmed":
            repeated = BackgroundCommand(operator.repeat_stop(request.received))
            if not repeated.poll(self._clock.now()):
                self._end_repeated_stop()
                self._repeated_stop = repeated
                lines.append("The console repeats this stop until all confirm, or until a start.")
        self._outcomes[request.id] |= {"state": state, "lines": lines}
        self._list_due = -math.inf

    def _end_repeated_stop(self) -> None:
        if self._repeated_stop:
            self._repeated_stop.cancel()
        self._repeated_stop = None

    def _send_state(self) -> None:
        observer, stop = self._observer, self._stops.state()
        events: dict[str, Any] = {}
        if self._clock.now() >= self._list_due or stop != self._shown_stop:
            robots = observer.roster.robots_and_bystanders()
            period = max(_TUNING.list_period, len(robots) / _TUNING.max_rows_per_second)
            self._list_due, self._shown_stop = self._clock.now() + period, stop
            events["robots"] = robot_rows(
                robots, observer.status(), observer.orders.withdrawn, stop
            )
        self.server.send(
            **events,
            stop=stop and stop._asdict(),
            orders=list(self._outcomes.values()),
            clock=steady_time(),
        )
