"""Closing and reopening parts of the floor, with the nodes' real code on a simulated network."""

from dataclasses import replace

import pytest
from support.blocked import ring
from support.operated import Operated
from support.unreliable import Unreliable

from swarm_tasks.drawing.access_text import barrier_lines
from swarm_tasks.errors import InputError
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.operation.closure_checks import closure_consequences, read_area
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.operator_orders import ClosureOrder
from swarm_tasks.topics import (
    NO_CLOSURES,
    AccessReport,
    Heartbeat,
    Orders,
    ReportedBlockage,
    Sender,
    UnreachableRegion,
)

SQUARE, OTHER_SQUARE = [(1, 1), (2, 2)], [(5, 1), (6, 2)]
#: In `ring`, these shut the door between a and b, shut both doors of c, and cover all of a.
ONE_DOOR, BOTH_DOORS_OF_C = (
    [(3.9, 1), (4.3, 3)],
    [(3.9, 3.9), (7, 3.9), (7, 4.3), (4.3, 4.3), (4.3, 7), (3.9, 7)],
)
ALL_OF_A = [(-1, -1), (4.1, 4.1)]
DOOR = Blockage((4.1 + 1.7j, 4.1 + 2j, 4.1 + 2.3j), 0.05)


class Operator:
    """A process of the verb `close` or `reopen`."""

    def __init__(self, world, name):
        self.process, self.name = world.launch(), name
        self.observer = Observer(self.process.runtime)
        self.order = ClosureOrder(self.process.runtime, self.observer, name)

    def give(self, corners=None):
        self.order.give(read_area(self.name, corners) if corners else ())

    def is_confirmed(self):
        return all(map(self.order.confirmed_by, self.observer.roster.robots()))


@pytest.fixture
def world(tmp_path):
    """Provides two agents and a counter, without a design node."""
    world = Operated(tmp_path)
    for name in world.names:
        world.agent(name)
    world.counter()
    return world


def held_areas(world):
    """Returns the bounds of each closed area, which must be the same on every robot."""
    first, second = (world.parts[name].trips.closures for name in world.names)
    assert first == second
    return {name: polygon.bounds for name, polygon in first.closed.items()}


def test_two_operators_who_close_different_areas_at_once_both_succeed(world):
    first, second = Operator(world, "spill"), Operator(world, "paint")
    world.run(2)
    first.give(SQUARE)
    second.give(OTHER_SQUARE)
    world.run(2)
    assert first.is_confirmed() and second.is_confirmed()
    assert held_areas(world) == {"spill": (1, 1, 2, 2), "paint": (5, 1, 6, 2)}


@pytest.mark.parametrize("corners", [OTHER_SQUARE, None], ids=["close", "reopen"])
def test_of_two_orders_for_one_name_at_once_one_holds_and_the_other_is_told(world, corners):
    earlier = Operator(world, "spill")
    earlier.give([(0, 0), (3, 3)])
    world.run(1)
    world.kill(earlier.process)
    operators = Operator(world, "spill"), Operator(world, "spill")
    world.run(2)
    operators[0].give(SQUARE)
    operators[1].give(corners)
    world.run(2)
    outcomes = sorted((each.is_confirmed(), each.order.overridden) for each in operators)
    assert outcomes == [(False, True), (True, False)]
    assert held_areas(world)["spill"] in [(1, 1, 2, 2), (5, 1, 6, 2)]


def test_without_any_station_an_area_is_listed_moved_and_reopened(world):
    world.end("counter")
    for corners, expected in [(SQUARE, (1, 1, 2, 2)), (OTHER_SQUARE, (5, 1, 6, 2)), (None, None)]:
        operator = Operator(world, "spill")
        world.run(2)
        assert len(operator.observer.status()["closures"]) == len(held_areas(world))
        operator.give(corners)
        world.run(1)
        assert held_areas(world).get("spill") == expected
        notes = closure_consequences(operator.observer, "spill")
        assert any("not checked against the floor" in note for note in notes) == bool(corners)
        world.kill(operator.process)


@pytest.mark.parametrize(
    ("name", "corners", "message"),
    [
        ("a", [(0, 0)], "two opposite corners"),
        ("a", [(0, 0), (0, 1)], "differ in both x and y"),
        ("a", [(0, 0), (1, 1), (1, 0), (0, 1)], "crosses itself"),
        ("a", [(0, 0), (1, 1, 1)], "is not X,Y"),
        ("a", [(0, 0), (1, "nan")], "not finite"),
        ("a", [(0, 0), (1, 1e30)], "past the limit"),
        ("a b", SQUARE, "cannot name an area"),
    ],
)
def test_an_invalid_area_is_refused(name, corners, message):
    with pytest.raises(InputError, match=message):
        read_area(name, corners)


def watching(*robots, policy=None, report=None):
    """Returns an operator for the area `x`, who has heard these heartbeats and messages."""
    world = Unreliable()
    operator, others = Operator(world, "x"), world.launch()
    channels = world.channels
    others.publisher(channels.policy).publish(policy or ring(a=1, c=1))
    if report:
        others.publisher(channels.access).publish(report)
        others.publisher(channels.orders).publish(
            Orders(sender=Sender.COUNTER, closures=report.closures)
        )
    heartbeats = others.publisher(channels.heartbeats)
    world.run(0.5)
    for robot in robots:
        heartbeats.publish(robot)
    world.run(0.5)
    return world, operator


def robots_in(regions):
    return [Heartbeat(f"tb{n}", region, enabled=True) for n, region in enumerate(regions)]


def consequences(corners, robots):
    world, operator = watching(*robots)
    operator.give(corners)
    world.run(0.5)
    return closure_consequences(operator.observer, "x")


def test_an_order_that_cannot_apply_to_this_swarm_is_not_published(tmp_path):
    for policy, corners, message in [
        (None, [(20, 20), (21, 21)], r"off the floor, which lies within \(0, 0\) to \(8.2, 8.2\)"),
        (Operated(tmp_path).policy, SQUARE, "no floor to close"),
        (None, None, "unknown area 'x'; no area is closed"),
    ]:
        world, operator = watching(policy=policy)
        with pytest.raises(InputError, match=message):
            operator.give(corners)
        world.run(0.5)
        assert not operator.observer.access.closures()


@pytest.mark.parametrize(
    ("corners", "regions", "expected"),
    [
        (ONE_DOOR, "aa", []),
        (BOTH_DOORS_OF_C, "aa", ["cuts off c, so no robot can get there or back"]),
        # The robots will leave a, so the other rooms are not cut off from them.
        (ALL_OF_A, "aa", ["leaves no room in a, so the target cannot be met"]),
    ],
)
def test_the_wanted_regions_that_an_area_takes_away_are_named(corners, regions, expected):
    sentences = consequences(corners, robots_in(regions))
    assert sentences == [f"the closed area x {text}" for text in expected]


def test_a_region_is_cut_off_even_if_most_robots_are_on_their_way_there():
    parked, *others = robots_in("acc")
    robots = [parked, *(replace(robot, state="travelling") for robot in others)]
    [sentence] = consequences(BOTH_DOORS_OF_C, robots)
    assert "cuts off c," in sentence


def test_robots_that_no_agent_steers_are_named_unless_they_are_in_another_region():
    near, far, free, gone = robots_in(["a", "c", "a", ""])
    robots = (
        replace(near, duty="busy"),
        replace(far, duty="busy"),
        free,
        replace(gone, duty="withdrawn"),
    )
    assert consequences(SQUARE, robots) == [
        "robots that are busy may be in the area, and are not steered out: tb0",
        "robots that are withdrawn may be in the area, and are not steered out: tb3",
    ]
    [note] = consequences(SQUARE, [replace(free, enabled=False, state="halted")])
    assert "only after `start`" in note


def test_the_status_names_each_unreachable_region_with_its_place_until_the_counter_is_gone():
    closures = NO_CLOSURES.with_order("x", read_area("x", SQUARE))
    unreachable = [("b", 4.1 + 2j, ""), ("c", 4.1 + 2j, ""), ("d", 1.5 + 1.5j, "x")]
    report = AccessReport(
        closures,
        (ReportedBlockage(DOOR, True, ("tb0", "tb1")),),
        unreachable=tuple(map(UnreachableRegion._make, unreachable)),
    )
    robot = Heartbeat("tb0", "a", closures=closures, blockages=(DOOR,))
    world, operator = watching(robot, report=report)
    status = operator.observer.status()
    assert [(fault["code"], fault["message"]) for fault in status["faults"]] == [
        ("blocked_off", "a blockage at (4.1, 2) cuts off b, c"),
        ("closed_off", "the closed area x at (1.5, 1.5) cuts off d"),
    ]
    area = "closed area x: from (1, 1) to (2, 2)"
    assert barrier_lines(status) == [area, "blockage at (4.1, 2), confirmed by tb0, tb1"]
    heartbeats = world.launch().publisher(world.channels.heartbeats)
    for _ in range(6):
        heartbeats.publish(robot)
        world.run(1)
    status = operator.observer.status()
    assert barrier_lines(status) == [area, "blockage at (4.1, 2), seen only by tb0"]
    assert status["unreachable"] == []
