"""Collects a live swarm's closed areas, blockages and unreachable regions. It needs no ROS."""

from typing import NamedTuple

from swarm_tasks.counting.blockage_register import BlockageRegister
from swarm_tasks.counting.roster import Roster
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import FORGET_AFTER, NO_CLOSURES, AccessReport, Closures, Orders, Sender


class _Source(NamedTuple):
    """A kind of publisher on the orders topic."""

    sender: Sender | None
    simulated: bool


class AccessListener:
    """The part of an `Observer` that knows which parts of the floor cannot be used.

    Pass each message on the orders topic to `on_orders`. Its senders repeat their orders, so an
    order that is no longer repeated, and that no robot holds, is forgotten.
    """

    def __init__(self, runtime: Runtime, roster: Roster) -> None:
        self._now = runtime.clock.now
        self._roster = roster
        self._counter_report = AccessReport()
        #: The time of receipt and the closures of each source's latest orders.
        self._latest_orders: dict[_Source, tuple[float, Closures]] = {}
        runtime.link.subscribe(runtime.channels.access, self._on_report)

    def on_orders(self, orders: Orders) -> None:
        self._latest_orders[_Source(orders.sender, orders.simulated)] = self._now(), orders.closures

    def closures(self) -> Closures:
        """Returns the latest order for each area, from the orders topic and from the heartbeats."""
        copies = [*self._current_orders().values()]
        copies += [robot.closures for robot in self._roster.robots()]
        closures = NO_CLOSURES
        for copy in copies:
            closures = closures.merged(copy)
        return closures

    def report(self) -> AccessReport:
        """Returns the counter's report, with the latest closures.

        While no counter is heard, the blockages come from the heartbeats, and no edge or region is
        known to be cut off.
        """
        closures, report = self.closures(), self._counter_report
        if all(source.sender is not Sender.COUNTER for source in self._current_orders()):
            blockages = BlockageRegister().update(self._now(), self._roster.robots())
            return AccessReport(closures, tuple(blockages))
        # The report can be one round older than an order to reopen.
        unreachable = tuple(
            each for each in report.unreachable if each.closure in ("", *closures.closed)
        )
        return AccessReport(closures, report.blockages, report.closed_edges, unreachable)

    def _current_orders(self) -> dict[_Source, Closures]:
        """Returns the closures that are being repeated. A simulation's are not for real robots."""
        has_real_robots = any(robot.real for robot in self._roster.robots())
        return {
            source: closures
            for source, (received, closures) in self._latest_orders.items()
            if self._now() - received <= FORGET_AFTER and not (source.simulated and has_real_robots)
        }

    def _on_report(self, report: AccessReport) -> None:
        self._counter_report = report
