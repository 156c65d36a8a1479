"""The operator's commands, which the verbs and the console share. They need no ROS.

Each command gives an order, and waits for the robots' heartbeats to confirm it.
"""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.inputs.values import short_repr, strip_quotes, suggestion
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.closure_checks import read_area
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.operator_orders import ClosureOrder, RobotOrder, StartOrder, StopOrder
from swarm_tasks.operation.station import NoAnswerError, Station
from swarm_tasks.operation.waiting import Steps, Wait
from swarm_tasks.topics import Heartbeat, Sender, name_order, next_order, plain_name


@dataclass(frozen=True)
class _Tuning:
    #: How long a command waits for each confirmation, in s. A shorter time would report robots on
    #: a slow link as unconfirmed.
    confirmation_timeout: float = 10.0


_TUNING = _Tuning()


class Confirmation(NamedTuple):
    """The result of a command."""

    #: The number of robots that should have confirmed the command.
    asked: int
    #: The names of the robots that have not confirmed it.
    unconfirmed: list[str]

    @property
    def complete(self) -> bool:
        """Whether at least one robot was asked, and all of them have confirmed."""
        return bool(self.asked) and not self.unconfirmed


def _confirmation_wait(condition: Callable[[], object]) -> Wait:
    return Wait(condition, _TUNING.confirmation_timeout)


class Operator:
    """The commands to the swarm that `observer` watches. Their orders are published on `runtime`.

    Each method returns the `Steps` of a command, and does nothing until these are run.
    """

    def __init__(self, runtime: Runtime, observer: Observer, station: Station) -> None:
        self.observer = observer
        self.station = station
        #: Whether the last `start` has had a counter go on without most of the swarm.
        self.accepted_minority = False
        self._runtime = runtime
        self._own_stop_ids: list[str] = []

    def stop(self, typed: float) -> Steps[Confirmation]:
        """Orders all robots to stop, and returns a tally of their confirmations.

        The order needs neither the counter nor the design node.

        `typed` is the latest `steady_time` at which the stop can have been requested.
        Raises NoAnswerError if a later start has lifted the stop.
        """
        observer = self.observer
        order = StopOrder(self._runtime, observer, typed)
        with contextlib.closing(order):
            order.give()
            self._own_stop_ids.append(order.id)
            yield from self.station.discover()
            yield from self._wait_for_outcome(order, observer.roster.robots_and_bystanders)
        if order.overridden:
            raise NoAnswerError("not stopped: a `start` that was typed later has lifted this stop")
        asked, unconfirmed = self._tally(
            order.confirmed_by, observer.roster.robots_and_bystanders()
        )
        undiscovered = observer.undiscovered(asked)
        return Confirmation(asked + len(undiscovered), unconfirmed + undiscovered)

    def repeat_stop(self, typed: float) -> Steps[None]:
        """Goes on with the last `stop`, until all robots confirm it or a start lifts it.

        There is no time limit, and the stop is also repeated while no robot is heard.
        """
        observer = self.observer
        order = StopOrder(self._runtime, observer, typed, self._own_stop_ids[-1])

        def is_confirmed() -> bool:
            return self._tally(order.confirmed_by, observer.roster.robots_and_bystanders()).complete

        with contextlib.closing(order):
            if not order.overridden:
                order.give()
                yield Wait(lambda: order.overridden or is_confirmed())

    def start(self, typed: float, earlier_stops: Sequence[str] = ()) -> Steps[Confirmation]:
        """Orders the swarm to start, and returns a tally of the robots' confirmations.

        The order lifts the stops that this process has discovered. If most of the swarm is not
        heard, it also has a counter take the robots that are heard for the whole swarm.

        `typed` is the earliest `steady_time` at which the start can have been requested.
        `earlier_stops` has the ids of stops that are known to have come before the request. Raises
        NoAnswerError if another stop was typed since `typed`, or if the swarm is not ready.
        """
        observer = self.observer
        order = StartOrder(self._runtime, observer, typed)
        with contextlib.closing(order):
            yield from self._require_one_policy()
            # These stops came first, even if they are within the margin for a tie.
            observer.stops.lift([*self._own_stop_ids, *earlier_stops])
            was_minority = observer.counting.is_minority
            order.give()
            if self._design_node_takes_orders:
                yield from self._wait_for_confirmation(lambda: observer.enabled or order.overridden)
            elif not order.overridden:
                called = yield from self.station.start_by_service(lambda: not order.overridden)
                if not called:
                    order.publish_flag()
            yield from self._wait_for_outcome(order, observer.roster.robots)
            if was_minority:  # the robots may be enabled already, and then confirm at once
                yield from self._wait_for_confirmation(
                    lambda: order.overridden or observer.counting.is_counted
                )
            # Without a design node, only this order tells a standby's counter of the start.
            yield from self._wait_for_confirmation(
                lambda: order.overridden or not observer.counting.is_held_by_standby
            )
        if order.overridden:
            raise NoAnswerError("not started: a `stop` was typed after this `start`, or with it")
        if was_minority and not observer.counting.is_counted:
            raise NoAnswerError(
                "the robots are enabled, but no counter has accepted them, so they stand still; "
                "start station.launch.py, and then run `swarm-tasks start` again"
            )
        self.accepted_minority = was_minority
        return self._tally(order.confirmed_by, observer.roster.robots())

    def retarget(self, words: Sequence[str]) -> Steps[Confirmation]:
        """Gives the swarm a new target. `words` are those of a `RetargetRequest`.

        Raises InputError, with nothing changed, if the design node refuses the target.
        """
        observer = self.observer
        policy_id = yield from self.station.retarget(words)
        yield _confirmation_wait(lambda: observer.policy and observer.policy.id == policy_id)

        def has_new_policy(robot: Heartbeat) -> bool:
            return robot.policy == policy_id

        yield from self.station.discover()
        roster = observer.roster
        yield from self._wait_for_confirmation(lambda: all(map(has_new_policy, roster.robots())))
        return self._tally(has_new_policy, roster.robots(), include_silent=False)

    def withdraw(self, names: Sequence[str]) -> Steps[Confirmation]:
        """Takes robots out of service. Raises InputError, with no effect, for an unknown name."""
        return self._order_robots(names, withdraw=True)

    def restore(self, names: Sequence[str]) -> Steps[Confirmation]:
        """Returns robots to service. Raises InputError, with no effect, for an unknown name."""
        return self._order_robots(names, withdraw=False)

    def close(self, name: str, corners: Sequence[Sequence[float | str]]) -> Steps[Confirmation]:
        """Closes a part of the floor, or moves the area that has this `name` already.

        `corners` are (x, y) in m: two for a rectangle, or more for a polygon. Raises InputError,
        with no effect, if the area is invalid or off the floor. An area that cuts regions off is
        closed all the same; `closure_consequences` names them.
        """
        return (yield from self._order_closure(name, read_area(name, corners)))

    def reopen(self, name: str) -> Steps[Confirmation]:
        """Reopens a closed area. Raises InputError, with no effect, for an unknown name."""
        return self._order_closure(name, ())

    @property
    def _design_node_takes_orders(self) -> bool:
        """Whether a design node is running that acts on start orders. An older release does not."""
        return Sender.DESIGN in self.observer.senders and self.station.has_design_node

    def _order_robots(self, words: Sequence[str], withdraw: bool) -> Steps[Confirmation]:
        """Withdraws or restores robots. Each of `words` is a name, or comma-separated names.

        The order is repeated only until this method returns. It needs no other node, but only a
        running counter keeps the order for a robot that has not confirmed it by then.
        """
        observer = self.observer
        with contextlib.closing(RobotOrder(self._runtime)) as order:
            yield from self._require_swarm()
            numbers = self._next_order_numbers(words, withdraw)
            order.give(numbers)
            yield from self._wait_for_confirmation(
                lambda: not order.unconfirmed(observer.roster.robots())
            )
        return Confirmation(len(numbers), order.unconfirmed(observer.roster.robots()))

    def _order_closure(self, name: str, corners: Sequence[complex]) -> Steps[Confirmation]:
        """Closes or reopens an area. The order is repeated and kept as for `_order_robots`.

        Raises NoAnswerError if another operator's order for the same name has won.
        """
        observer = self.observer
        with contextlib.closing(ClosureOrder(self._runtime, observer, name)) as order:
            yield from self._require_swarm()
            order.give(corners)
            yield from self._wait_for_outcome(order, observer.roster.robots)
        if order.overridden:
            raise NoAnswerError(
                f"not {'closed as asked' if corners else 'reopened'}: another order for {name} was "
                "given at the same time, and has replaced this one; see `swarm-tasks status`"
            )
        return self._tally(order.confirmed_by, observer.roster.robots())

    def _next_order_numbers(self, words: Sequence[str], withdraw: bool) -> dict[str, int]:
        """Returns the new order number of each robot that `words` name."""
        observer = self.observer
        reported = {robot.name: robot.orders for robot in observer.roster.robots()}
        latest = observer.orders.merged(reported).robots
        known = sorted({*reported, *latest, *observer.silent()}, key=name_order)
        names = [
            plain_name(strip_quotes(name)) for word in words for name in word.split(",") if name
        ]
        for name in names:
            if name not in known:
                hint = suggestion(name, known) if known else "no robot has been heard"
                raise InputError(f"unknown robot {short_repr(name)}; {hint}")
        return {name: next_order(latest.get(name, 0), withdraw) for name in names}

    def _require_one_policy(self) -> Steps[None]:
        """Waits for the policy, and raises NoAnswerError if it is not ready or a robot is outdated.

        `Observer.outdated` decides which robots are outdated. If the policy has format 1, no robot
        counts as outdated.
        """
        observer = self.observer
        yield from self.station.discover()
        if self._design_node_takes_orders and not (
            yield _confirmation_wait(lambda: observer.policy)
        ):
            raise NoAnswerError("the policy is not ready yet")
        if not (yield _confirmation_wait(lambda: not observer.outdated())):
            if conflict := self.station.design_conflict():
                raise NoAnswerError(f"not started: {conflict}; {conflict.remedy()}")
            fault = FaultCode.OUTDATED.fault()
            names = ", ".join(observer.outdated())
            raise NoAnswerError(f"not started: {names} {fault}; {fault.remedy()}")

    def _wait_for_confirmation(self, condition: Callable[[], object]) -> Steps[None]:
        """Waits until `condition` holds, the timeout passes, or the operator presses Ctrl-C.

        The order has been given by then, so the operator is told who has confirmed it in any case.
        """
        with contextlib.suppress(KeyboardInterrupt):
            yield _confirmation_wait(condition)

    def _wait_for_outcome(
        self, order: StopOrder | StartOrder | ClosureOrder, robots: Callable[[], list[Heartbeat]]
    ) -> Steps[None]:
        """Waits until all `robots` confirm the order, it is overridden, or the timeout passes."""
        yield from self._wait_for_confirmation(
            lambda: order.overridden or all(map(order.confirmed_by, robots()))
        )

    def _require_swarm(self) -> Steps[None]:
        """Waits for discovery, and raises NoAnswerError if no swarm has been found."""
        yield from self.station.discover()
        if advice := self.station.why_not_found():
            raise NoAnswerError(advice)

    def _tally(
        self,
        confirms: Callable[[Heartbeat], bool],
        robots: Sequence[Heartbeat],
        include_silent: bool = True,
    ) -> Confirmation:
        """Returns how many of `robots` were asked, and for which of them `confirms` is false.

        With `include_silent`, robots whose heartbeats have stopped count as asked and unconfirmed.
        """
        silent = set(self.observer.silent() if include_silent else ())
        silent -= {robot.name for robot in robots}
        unconfirmed = [*(robot.name for robot in robots if not confirms(robot)), *silent]
        return Confirmation(len(robots) + len(silent), sorted(unconfirmed))
