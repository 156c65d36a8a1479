"""Standby robots take over from the station, as docs/standby.md describes.

The nodes' real code runs in simulated time. The target is half of the robots in each of b and c.
"""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.standby import STATION, WithStandbys

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.operation.gateway_report import GatewayReport
from swarm_tasks.topics import NO_CLOSURES, Orders

SPILL = NO_CLOSURES.with_order("spill", (0, 1, 1j))


def settled_swarm(folder, robots=6, standbys=("tb0", "tb5"), **network):
    world = WithStandbys(folder, robots, standbys, **network).bring_up(autostart=True)
    return world.running().settle(0, robots // 2, robots // 2)


@pytest.fixture
def world(tmp_path):
    return settled_swarm(tmp_path)


def in_region(world, region):
    return [name for name in world.names if world.parts[name].region == region]


def test_nobody_moves_or_halts_when_the_station_leaves_and_returns(world):
    moves = world.moves()

    def is_disturbed():
        return world.moves() != moves or world.moving() != set(world.names)

    assert not world.run(3, world.counting), "a standby is silent while the station counts"
    world.switch_off(*STATION)
    assert not world.run(8, is_disturbed)
    assert world.counting() == ["tb0"]
    world.counter()
    world.design()
    assert not world.run(8, is_disturbed)
    assert world.counting() == []


@pytest.mark.parametrize("is_told", [True, False])
def test_a_returning_station_waits_for_robots_that_are_slow_to_reach_its_gateway(world, is_told):
    world.switch_off(*STATION)
    world.split(*STATION, "gateway")
    world.counter()
    world.design(gateway=is_told)
    if not is_told:
        report = GatewayReport("udp/0.0.0.0:7447", keys=False).to_health()
        world.program("gateway").link.publisher(world.channels.health).publish(report)
    world.run(6)
    world.split()
    assert not world.run(8, lambda: world.moving() != set(world.names))
    assert world.counting() == []


def test_without_standbys_the_swarm_halts_when_the_station_leaves(tmp_path):
    world = settled_swarm(tmp_path, robots=2, standbys=())
    world.switch_off(*STATION)
    assert world.run(3, lambda: not world.moving())


def test_the_rest_reach_the_target_when_a_third_of_the_robots_follow_the_station(tmp_path):
    world = settled_swarm(tmp_path, standbys=[f"tb{n}" for n in range(6)])
    world.switch_off(*STATION)
    assert world.run(3, lambda: world.counting() == ["tb0"])
    world.switch_off(*in_region(world, world.parts["tb0"].region)[:2])
    world.settle(0, 2, 2)
    assert len(world.counting()) == 1


def test_a_robot_that_joins_gets_the_policy_the_start_and_the_orders_from_a_standby(world):
    operator = world.launch()
    operator.publisher(world.channels.orders).publish(Orders({"tb7": 1}, closures=SPILL))
    world.run(1)
    world.kill(operator)
    world.switch_off(*STATION)
    world.run(3)
    world.names += ["tb6", "tb7", "tb8"]
    joined = [world.agent(name) for name in world.names[6:]]
    world.settle(0, 4, 4)
    assert [agent.trips.closures for agent in joined] == [SPILL] * 3
    assert [agent.duty_manager.withdrawn for agent in joined] == [False, True, False]


def test_the_only_standby_can_restart_without_a_station(tmp_path):
    world = settled_swarm(tmp_path, robots=4, standbys=["tb0"])
    world.switch_off(*STATION)
    world.run(3)
    world.agent("tb0", region=world.parts["tb0"].region)
    world.running().settle(0, 2, 2)


def test_a_fleet_that_is_switched_on_again_waits_for_a_station(world):
    world.switch_off(*STATION, *world.names)
    for name in world.names:
        world.agent(name)
    assert not world.run(12, lambda: world.counting() or world.moving())


def test_a_standby_that_missed_a_retarget_does_not_undo_it(world):
    world.split("tb0")
    world.parts["design"].retarget(["a=100%"])
    world.run(1)
    world.switch_off(*STATION)
    world.split()
    world.settle(6, 0, 0)
    assert world.counting() == ["tb5"]


@pytest.mark.parametrize("station_is_with", ["minority", "majority", "nobody"])
def test_only_the_larger_part_of_a_split_swarm_moves(tmp_path, station_is_with):
    world = settled_swarm(tmp_path, standbys=[f"tb{n}" for n in range(6)])
    minority = in_region(world, "b")[:2]
    majority = [name for name in world.names if name not in minority]
    if station_is_with == "nobody":
        world.switch_off(*STATION)
        world.run(3)
    world.split(*minority, *(STATION if station_is_with == "minority" else ()))
    world.settle(0, 2, 2, names=majority)
    world.run(10)
    assert world.moving() == set(majority) and world.counts(minority) == [0, 2, 0]
    world.split()
    world.running().settle(0, 3, 3)


FOUR = [f"tb{n}" for n in range(4)]
SPLITS = st.tuples(
    st.lists(st.sampled_from(FOUR), max_size=3), st.booleans(), st.sampled_from([0.1, 1, 2.6, 6])
)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.lists(SPLITS, min_size=2, max_size=4))
def test_whatever_came_before_a_split_leaves_one_part_counting(tmp_path_factory, splits):
    world = WithStandbys(tmp_path_factory.mktemp("swarm"), 4, FOUR[:3])
    world.bring_up(autostart=True).running().run(1)
    for robots, with_station, seconds in splits:
        world.split(*robots, *(STATION if with_station else ()))
        world.run(seconds)
    world.run(3)
    assert not world.run(6, lambda: len(world.parts_that_count()) > 1)
    world.split()
    world.running()


def test_a_station_that_is_cut_off_does_not_start_a_swarm_of_its_own(world):
    world.split(*STATION, "tb6")
    world.run(8)
    newcomer = world.agent("tb6")
    assert not world.run(15, lambda: not newcomer.halt)
    assert newcomer.enabled and world.moving() == set(world.names)


def test_a_swarm_without_a_station_goes_on_after_all_robots_were_withdrawn(world):
    world.switch_off(*STATION)
    orders = world.publisher(world.channels.orders)
    orders.publish(Orders(dict.fromkeys(world.names, 1)))
    world.run(6)
    assert not world.moving()
    orders.publish(Orders(dict.fromkeys(world.names, 2)))
    world.running()


def test_a_standby_that_missed_a_start_does_not_stop_the_swarm_when_it_takes_over(world):
    world.switch_off(*STATION)
    assert world.finish(world.stop()) == [0]
    world.cut(world.nodes["tb5/counter"], 5)
    assert world.finish(world.start()) == [0]
    world.run(6)
    world.switch_off("tb0")
    world.run(8)
    assert world.counting() == ["tb5"] and len(world.moving()) == 5


def test_of_two_equal_parts_only_the_stations_moves(world):
    world.split("tb0", "tb1", "tb2")
    world.run(12)
    assert world.moving() == {"tb3", "tb4", "tb5"}


def test_a_station_that_restarts_among_a_minority_waits_until_it_is_told_to_start(world):
    observer = world.observer()
    world.switch_off("tb0", "tb1", "tb2", "tb5")
    world.counter()
    world.run(3)
    assert not world.run(15, world.moving)
    assert [fault.code for fault in observer.process_faults()] == [FaultCode.MINORITY]
    world.publisher(world.channels.orders).publish(Orders(start="new"))
    world.settle(0, 1, 1)
    assert world.run(3, lambda: world.moving() == {"tb3", "tb4"})


def test_the_station_goes_on_when_most_agents_restart_together(world):
    regions = {name: world.parts[name].region for name in world.names[:5]}
    world.switch_off(*regions)
    world.run(4)
    for name, region in regions.items():
        world.agent(name, region=region)
    world.running()


def test_withdrawn_robots_may_be_switched_off_together(world):
    withdrawn = ["tb0", "tb1", "tb2", "tb5"]
    world.publisher(world.channels.orders).publish(Orders(dict.fromkeys(withdrawn, 1)))
    world.run(2)
    world.switch_off(*withdrawn)
    assert not world.run(10, lambda: world.moving() != {"tb3", "tb4"})


def test_a_brief_outage_of_most_robots_moves_nobody(world):
    moves = world.moves()
    for name, seconds in zip(world.names, (6, 6.5, 7, 8), strict=False):
        for node in filter(world.nodes.__contains__, (name, f"{name}/counter")):
            world.cut(world.nodes[node], seconds)
    assert not world.run(15, lambda: world.moves() != moves)
    assert world.moving() == set(world.names)


def test_a_stop_by_flag_is_not_undone_by_a_standby(world):
    program = world.launch()
    program.publisher(world.channels.enabled).publish(False)
    world.run(1)
    world.kill(program)
    world.switch_off(*STATION)
    world.run(3)
    for name in ("tb0", "tb5"):
        world.agent(name)
    assert not world.run(12, world.moving)
    assert world.counting()
    assert world.finish(world.start()) == [0]
    world.running()


NAMES = ["tb0", "tb1", "tb2"]
HAND_OVERS = st.one_of(
    st.tuples(st.sampled_from(["restart", "switch_off"]), st.sampled_from([*NAMES, *STATION])),
    st.tuples(st.just("split"), st.lists(st.sampled_from([*NAMES, *STATION]), max_size=3)),
)


@settings(max_examples=12)
@given(
    station_leaves_first=st.booleans(),
    events=st.lists(st.tuples(HAND_OVERS, st.sampled_from([0.0, 1.5, 4.0])), max_size=6),
    loss=st.sampled_from([0.0, 0.3]),
    seed=st.integers(0, 1000),
)
def test_a_stop_outlasts_any_hand_over(tmp_path_factory, station_leaves_first, events, loss, seed):
    world = WithStandbys(tmp_path_factory.mktemp("swarm"), 3, NAMES[:2], seed=seed)
    world.bring_up(autostart=True).running()
    if station_leaves_first:
        world.switch_off(*STATION)
    assert world.finish(world.stop()) == [0]
    world.loss, world.delay_probability = loss, loss
    for (kind, argument), pause in [*events, (("split", []), 8)]:
        if kind == "split":
            world.split(*argument)
        elif kind == "switch_off":
            world.switch_off(argument)
        else:
            world.agent(argument) if argument in NAMES else getattr(world, argument)()
        assert not world.run(pause, world.moving)
    newcomer = world.agent("tb9")  # it has no stop on its disk
    assert not world.run(5, lambda: not newcomer.halt)
