"""Robots of different sizes that park in one region, and meet in one passage."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.bodies import LARGE, SMALL, floors, outline, rooms_in_a_row, with_kinds
from support.driving import box, scenario_on
from support.swarms import Watched

from swarm_tasks.design import design_policy
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.motion.spot_selector import SpotSelector
from swarm_tasks.scenario import Control, Kind
from swarm_tasks.scenario.model import Charging

SMALL_KIND, LARGE_KIND = 0, 1


def test_narrow_robots_leave_room_for_a_wide_one_only_where_it_can_come():
    small, _ = floors(rooms_in_a_row(1.2, 0.6))
    gaps = [small.parking(region).spacing - 2 * SMALL.radius for region in (1, 2)]
    assert gaps[0] > 0.87 and gaps[1] < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_parked_robots_of_both_sizes_leave_the_way_through_a_room_open_to_both(seed):
    hall = outline((4, -1, 11, 5), (11, 1.4, 11.2, 2.6))
    kinds = floors(with_kinds(scenario_on(box(0, 1.4, 4, 2.6), hall, box(11.2, 0, 15, 4))))
    rng, parked = np.random.default_rng(seed), Discs(np.zeros(0, complex), np.zeros(0))
    for kind in rng.permutation([SMALL_KIND] * 6 + [LARGE_KIND] * 3):
        selector = SpotSelector(kinds[kind], 1, 9, rng)
        selector.select_nearby(4 + 2j, parked)
        radius = kinds[kind].spacing.radius
        assert (abs(parked.centres - selector.position) - parked.radii - radius > 0.87).all()
        parked = parked.joined(Discs(np.array([selector.position]), np.array([radius])))
    for floor in kinds:
        free = polygons_of(floor.whole.free - floor.whole.blocked_by(parked))
        assert any(part.contains(shapely.MultiPoint([(2, 2), (13, 2)])) for part in free)


@pytest.mark.parametrize(
    ("width", "small_passes", "large_passes"),
    [(0.6, 0, None), (0.9, 0, 0), (1.1, 0.1, 0), (1.5, None, 0.1), (1.9, None, None)],
)
def test_a_robot_asks_for_a_corridor_if_some_kind_could_not_pass_it(
    width, small_passes, large_passes
):
    small, large = floors(rooms_in_a_row(width, length=6))
    path = np.array([2 + 2j, 12 + 2j])
    for floor, passes in ((small, small_passes), (large, large_passes)):
        asked = [crossing.passes for crossing in floor.narrow_passages.crossings(path)]
        assert asked == ([] if passes is None else [passes])
    assert not large.narrow_passages.passages or (
        large.narrow_passages.passages == small.narrow_passages.passages
    )


def test_narrow_robots_keep_their_own_passages_in_a_wing_that_no_wide_robot_can_enter():
    cells = outline((4, 1.7, 4.5, 2.3), (4.5, 1.25, 6, 2.75), (6, 1.8, 9, 2.2))
    small, _ = floors(with_kinds(scenario_on(box(0, 0, 4, 4), cells, box(9, 1.25, 10.5, 2.75))))
    [crossing] = small.narrow_passages.crossings(np.array([5.2 + 2j, 10 + 2j]))
    assert crossing.length == pytest.approx(3, abs=0.01)


def swarm_of(scenario, kinds, poses, sensing, overhang=0.0, **changes):
    """Returns a swarm with one robot at each pose. `kinds` has the numbers of small and large."""
    fleet = Kind("small", kinds[0], robot=SMALL), Kind("large", kinds[1], robot=LARGE)
    changes |= {"control": Control("relay", 1.0), "kinds": fleet, "robots": sum(kinds)}
    changes |= {"fixed": (0,) * len(scenario.regions), "rest": "0"}
    policy = design_policy(replace(scenario, **changes), "relay")
    return Watched(policy, sensing, poses=poses, overhang=overhang)


def send(swarm, agent, source, destination):
    """Starts a trip that the law would not make, and keeps the law from undoing it."""
    agent.decider.decide = lambda *_: None
    agent.decider.count_in(swarm.now, destination)
    agent.trips.start(source, destination)


def meet(width, kinds, sensing, only_scanners=False):
    """Sends the robots through a corridor, the first eastwards and the others in alternation.

    Returns whether oncoming robots were inside together. With `only_scanners`, a scan shows no more
    of a robot than its scanner, and the robots use the default overhang.
    """
    count = sum(kinds)
    poses = [(11.5 if k % 2 else 1.5, 1 + 2 * (k // 2), 3.1 * (k % 2)) for k in range(count)]
    overhang = None if only_scanners else 0.0
    swarm = swarm_of(rooms_in_a_row(width, length=5), kinds, poses, sensing, overhang)
    if only_scanners:
        swarm.world.visible_radius = 0.035
    swarm.run(1)
    for k, agent in enumerate(swarm.agents):
        send(swarm, agent, *("10" if k % 2 else "01"))
    met = []

    def has_arrived():
        inside = abs(swarm.world.poses[:, 0] - 6.5) < 2.5
        met.append(inside[::2].any() and inside[1::2].any())
        return not any(agent.trips.travelling for agent in swarm.agents)

    assert swarm.run(120, has_arrived)
    assert ((swarm.world.poses[:, 0] > 9) == (np.arange(count) % 2 == 0)).all()
    assert swarm.world.contacts == 0 and not any(agent.trips_given_up for agent in swarm.agents)
    return any(met)


@pytest.mark.parametrize(
    ("width", "kinds", "together"), [(1.1, (1, 1), False), (1.1, (2, 0), True), (1.5, (1, 1), True)]
)
def test_two_robots_take_turns_only_if_the_corridor_is_narrow_for_the_pair(width, kinds, together):
    assert meet(width, kinds, "nearby") == together


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [(1, 1), (2, 0)])
def test_robots_take_turns_where_their_padded_scan_hits_leave_no_room_to_pass(kinds):
    assert not meet(1.1 + 0.15 * kinds[1], kinds, "scan", only_scanners=True)


@pytest.mark.slow
@pytest.mark.parametrize("sensing", ["scan", "both"])
@pytest.mark.parametrize("width", [0.95, 1.1, 1.5, 1.8])
def test_two_pairs_of_different_sizes_get_through_a_corridor_of_any_width(width, sensing):
    meet(width, (2, 2), sensing)


@pytest.mark.parametrize("start", [(0.7, 0.7, 0), (2.6, 2.6, 0)])
def test_a_wide_robot_threads_a_door_that_only_just_fits_it_without_stopping_for_long(start):
    swarm = swarm_of(rooms_in_a_row(0.9), (0, 1), [start], "nearby")
    swarm.run(1)
    send(swarm, swarm.agents[0], "0", "1")
    assert swarm.run(16, lambda: swarm.world.poses[0, 0] > 5)


def test_a_robot_that_is_too_wide_for_the_way_to_the_chargers_says_so_and_stays():
    swarm = swarm_of(rooms_in_a_row(0.6), (0, 1), [(1, 1, 0)], "scan", charging=Charging("1"))
    swarm.batteries.levels[:] = 0.08
    [agent] = swarm.agents
    assert swarm.run(20, lambda: agent.warning and agent.warning.code is FaultCode.CUT_OFF)
    swarm.run(15)
    assert agent.decider.region == "0" and not agent.trips_given_up and swarm.driven[0] < 2


def test_a_wide_robot_in_a_full_room_crowds_its_neighbours_rather_than_shut_the_door():
    room = outline((0, 0.5, 3, 3.5), (3, 1.7, 3.2, 2.3))
    _, large = floors(with_kinds(scenario_on(room, box(3.2, 0, 7, 4))))
    parked = Discs(np.array([0.3 + 0.8j, 0.3 + 3.2j, 1.2 + 0.8j, 1.2 + 3.2j]), np.full(4, 0.1))
    parking = large.parking(0)
    assert abs(parking.spots[parking.costs(parked).argmin()] - (3.2 + 2j)) > 1.1


def test_a_robot_that_sets_out_in_the_exit_of_a_passage_leaves_though_another_holds_it():
    swarm = swarm_of(rooms_in_a_row(1.05, length=9), (1, 1), [(10, 2, 3), (12.7, 2, 3)], "nearby")
    swarm.run(1)
    send(swarm, swarm.agents[0], "0", "0")
    swarm.run(2)
    send(swarm, swarm.agents[1], "0", "1")
    assert swarm.run(10, lambda: swarm.world.poses[1, 0] > 13.5)
