"""The part of the counter that turns closures and blockages into closed edges."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from functools import lru_cache

from shapely.geometry.base import BaseGeometry

from swarm_tasks.control.laws.base import Law
from swarm_tasks.counting.blockage_register import BlockageRegister
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.open_graph import OpenGraph
from swarm_tasks.geometry.ground import point_in
from swarm_tasks.inputs import limits
from swarm_tasks.link.base import Endpoints, SwitchableSubscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.scenario.graph import Edge
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import (
    AccessReport,
    Closures,
    Heartbeat,
    RegionBlockages,
    ReportedBlockage,
    UnreachableRegion,
)

_Shapes = tuple[BaseGeometry, ...]


@lru_cache(maxsize=4 + limits.KINDS)
def open_graph(scenario: Scenario, certain: _Shapes, doubtful: _Shapes = ()) -> OpenGraph:
    """Returns the scenario's graph between these barriers; see `OpenGraph`."""
    return OpenGraph(floor_of(scenario), scenario.index_edges, certain, doubtful)


class AccessPublisher:
    """The publisher of each region's blockages and closed edges, and of the `AccessReport`.

    A region's `blockages` topic is created when it first has something to say.
    """

    def __init__(self, runtime: Runtime) -> None:
        link, channels = runtime.link, runtime.channels
        #: The edges that closures and blockages close.
        self.closed_edges: frozenset[Edge] = frozenset()
        #: The edges that they close to each kind of `Scenario.fleet`. It is empty without barriers.
        self.closed_by_kind: tuple[frozenset[Edge], ...] = ()
        #: Whether any region has had a `blockages` topic, at this counter or at another.
        self.has_region_topics = False
        self._law: Law | None = None
        self._register = BlockageRegister()
        self._publishers = Endpoints(lambda region: link.publisher(channels.blockages(region)))
        self._messages: dict[str, RegionBlockages] = {}
        self._report_publisher = link.publisher(channels.access)
        self._report: AccessReport | None = None
        self._now = runtime.clock.now
        self._other_reports = SwitchableSubscription(link, channels.access, self._on_other_report)
        #: The regions that are cut off from the rest region.
        self._cut_off_from_rest: set[str] = set()
        #: The robots that alone report a blockage.
        self.lone_witnesses: set[str] = set()

    def adopt(self, law: Law) -> None:
        self._law = law

    def follow_other_counter(self, wanted: bool) -> None:
        """Sets whether to learn which blockages are confirmed from the counter that is active.

        A blockage would otherwise lose its confirmation in a hand-over, and robots would go to it.
        """
        self._other_reports.set_active(wanted)

    def _on_other_report(self, report: AccessReport) -> None:
        confirmed = [each.blockage for each in report.blockages if each.confirmed]
        self._register.inherit(self._now(), confirmed)

    def is_shut_in(self, robot: Heartbeat) -> bool:
        """Returns whether a robot may be unable to leave, so that a spare should go in its place.

        That includes a parked robot that alone reports a blockage, since its scanner may be faulty.
        """
        alone = robot.name in self.lone_witnesses and not robot.on_the_way
        return alone or robot.region in self._cut_off_from_rest

    def publish(
        self,
        now: float,
        robots: Sequence[Heartbeat],
        counts: Mapping[str, int],
        closures: Closures,
        served: Container[str],
    ) -> None:
        """Publishes one round. `counts` has the robots of each region."""
        blockages = self._register.update(now, robots)
        report, messages = AccessReport(closures, tuple(blockages)), {}
        self.closed_edges, self._cut_off_from_rest = frozenset(), set()
        self.closed_by_kind = ()
        self.lone_witnesses = {each.witnesses[0] for each in blockages if not each.confirmed}
        law = self._law
        if (
            law
            and law.scenario.polygons
            and (blockages or closures.closed or self._register.cleared)
        ):
            self.has_region_topics = True
            head_counts = [counts.get(region, 0) for region in law.scenario.regions]
            insisting = {robot.name for robot in robots if robot.insists}
            weights = _weights(law.scenario, robots)
            avoided = self._close_edges(law, report, insisting, head_counts, weights)
            messages = self._region_messages(law.scenario, blockages, avoided)
            unreachable = _unreachable_regions(law.scenario, report, head_counts, weights)
            report = AccessReport(
                closures, report.blockages, tuple(sorted(self.closed_edges)), unreachable
            )
        self._publish_regions({name: each for name, each in messages.items() if name in served})
        if report != self._report:
            self._report = report
            self._report_publisher.publish(report)

    def _close_edges(
        self,
        law: Law,
        report: AccessReport,
        insisting: Container[str],
        counts: Sequence[int],
        weights: Sequence[int],
    ) -> frozenset[Edge]:
        """Updates `closed_edges`, and returns all edges that robots should not take.

        `insisting` holds the names of the robots whose blockages need no second witness now.
        """
        scenario, names = law.scenario, law.scenario.regions
        certain: list[BaseGeometry] = list(report.closures.closed.values())
        doubtful: list[BaseGeometry] = []
        for each in report.blockages:
            shapes = certain if each.confirmed or each.witnesses[0] in insisting else doubtful
            shapes.append(each.blockage.shape)

        def closed_in(graph: OpenGraph) -> frozenset[Edge]:
            return frozenset((names[a], names[b]) for a, b in graph.closed_edges(weights))

        barriers = tuple(certain), tuple(doubtful)
        graph = open_graph(scenario, *barriers)
        self.closed_edges = closed_in(graph)
        self.closed_by_kind = tuple(
            self.closed_edges | closed_in(open_graph(scenario.for_kind(kind.name), *barriers))
            for kind in scenario.fleet
        )
        if self.closed_edges and scenario.rest:
            connected = graph.connected_with(scenario.index[scenario.rest], weights)
            self._cut_off_from_rest = set(names) - {names[region] for region in connected}
        if not self.closed_edges or law.uses_relay or not law.comes_to_rest:
            return self.closed_edges
        # Under a law that relays no distances, a surplus that can reach no vacancy would wander.
        vacancies = (counts < scenario.target_counts(sum(counts))).nonzero()[0].tolist()
        useful = {names[region] for region in graph.leading_to(vacancies, weights)}
        useless = {edge for edge in scenario.edges if vacancies and edge[1] not in useful}
        return self.closed_edges | useless

    def _region_messages(
        self, scenario: Scenario, blockages: Sequence[ReportedBlockage], closed: frozenset[Edge]
    ) -> dict[str, RegionBlockages]:
        floor, names = floor_of(scenario), scenario.regions
        present, cleared, destinations = defaultdict(list), defaultdict(list), defaultdict(list)
        for each in blockages:
            for region in floor.regions_near(each.blockage.shape):
                present[names[region]].append(each._replace(witnesses=()))
        for blockage in self._register.cleared:
            for region in floor.regions_near(blockage.shape):
                cleared[names[region]].append(blockage.position)
        for source, destination in sorted(closed):
            destinations[source].append(destination)
        by_kind: dict[str, dict[str, tuple[str, ...]]] = defaultdict(dict)
        for kind, edges in zip(scenario.kinds, self.closed_by_kind, strict=False):
            for source, destination in sorted(edges - closed):
                by_kind[source][kind.name] = (*by_kind[source].get(kind.name, ()), destination)
        return {
            name: RegionBlockages(
                tuple(present[name]),
                tuple(cleared[name]),
                tuple(destinations[name]),
                tuple(by_kind[name].items()),
            )
            for name in sorted({*present, *cleared, *destinations, *by_kind})
        }

    def _publish_regions(self, messages: dict[str, RegionBlockages]) -> None:
        """Publishes the messages, and one empty message for each region that no longer has any."""
        ended = {name: RegionBlockages() for name in self._messages if name not in messages}
        self._messages = messages
        if messages or ended:
            self._publishers.sync([*self._publishers, *messages])
        for name, message in (messages | ended).items():
            self._publishers[name].publish(message)


def _weights(scenario: Scenario, robots: Sequence[Heartbeat]) -> list[int]:
    """Returns each region's weight in choosing the side of a barrier on which the swarm is.

    A travelling robot may not have got to its region, so it only breaks ties.
    """
    weights: Counter[str] = Counter()
    for robot in robots:
        weights[robot.region] += 1 if robot.state == "travelling" else len(robots)
    return [weights[region] for region in scenario.regions]


def _unreachable_regions(
    scenario: Scenario, report: AccessReport, counts: Sequence[int], weights: Sequence[int]
) -> tuple[UnreachableRegion, ...]:
    """Returns the regions that are cut off and off target, even on the word of one robot."""
    places = {
        polygon: (point_in(polygon), name) for name, polygon in report.closures.closed.items()
    }
    places |= {each.blockage.shape: (each.blockage.position, "") for each in report.blockages}
    target = scenario.target_counts(sum(counts))
    cut_off = open_graph(scenario, tuple(places), ()).cut_off_regions(weights)
    return tuple(
        UnreachableRegion(scenario.regions[region], *places[barrier])
        for region, barrier in cut_off.items()
        if counts[region] != target[region]
    )
