"""The ordering of stops and starts that docs/safety.md describes.

The nodes' real code runs on a network that loses and delays messages, with clocks that disagree.
"""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.operated import Operated

from swarm_tasks.operation.operator_orders import StartOrder, StopOrder

NODES = st.sampled_from(["tb0", "tb1", "counter", "design"])
#: The time from typing a verb until its process runs, in s.
START_UP = st.sampled_from([0.0, 0.5, 2.0, 8.0, 20.0])
EVENTS = st.one_of(
    st.tuples(st.sampled_from(["stop", "start"]), START_UP),
    st.tuples(st.just("restart"), NODES),
    st.tuples(st.just("cut"), NODES),
)
PAUSES = st.sampled_from([0.0, 0.1, 1.0, 4.0, 7.0])


def restart(world, name):
    if name in world.names:
        world.agent(name)
    else:
        getattr(world, name)()


def robots_that_must_not_move(world):
    """Returns the robots that confirmed a successful stop after which no start was typed."""
    last_start_time = max(
        (verb.typed for verb in world.verbs if verb.kind is StartOrder), default=-1
    )
    stops = [verb for verb in world.verbs if verb.kind is StopOrder and verb.status == 0]
    return {name for stop in stops if stop.typed >= last_start_time for name in stop.confirmed}


@settings(max_examples=15)
@given(
    events=st.lists(st.tuples(EVENTS, PAUSES), max_size=6),
    race=st.tuples(START_UP, PAUSES, START_UP),
    afterwards=st.lists(st.tuples(st.sampled_from(["restart", "cut"]), NODES, PAUSES), max_size=5),
    loss=st.sampled_from([0.0, 0.3]),
    delay_probability=st.sampled_from([0.0, 0.1, 0.3]),
    seed=st.integers(0, 1000),
)
def test_after_a_stop_nothing_moves_until_a_start_that_was_typed_later(
    tmp_path_factory, events, race, afterwards, loss, delay_probability, seed
):
    """Each history ends with a start and a stop, and then with more restarts and outages."""
    world = Operated(tmp_path_factory.mktemp("swarm"), seed=seed).bring_up()
    world.run(5)
    world.loss, world.delay_probability = loss, delay_probability
    events = [*events, (("start", race[0]), race[1]), (("stop", race[2]), race[2] + 4)]
    events += [((kind, node), pause) for kind, node, pause in afterwards]
    for (kind, argument), pause in [*events, (("wait", None), 25)]:
        if kind == "restart":
            restart(world, argument)
        elif kind == "cut":
            world.cut(world.nodes[argument], 9)
        elif kind != "wait":
            getattr(world, kind)(argument)
        assert not world.run(pause, lambda: world.moving() & robots_that_must_not_move(world))
    # After any history, the swarm must still be able to start.
    world.loss = world.delay_probability = 0
    world.run(21)
    restart(world, "design")  # DDS would send a lost policy again, and this network does not
    world.run(6)
    assert world.finish(world.start()) == [0]
    world.running()


@pytest.fixture
def world(tmp_path):
    return Operated(tmp_path).bring_up(autostart=True).running()


@pytest.mark.parametrize("gap", [0, 0.1, 1, 2])
@pytest.mark.parametrize("start_up", [0.5, 30])
def test_a_start_loses_to_a_stop_that_is_typed_with_it_or_after_it(world, gap, start_up):
    world.finish(world.stop())
    start = world.start(start_up)
    world.run(gap)
    stop = world.stop()
    assert not world.run(45, world.moving)
    assert world.finish(start, stop) == [1, 0]


@pytest.mark.parametrize("gap", [0.5, 2, 20])
def test_a_start_that_is_typed_after_a_stop_wins(world, gap):
    world.stop(start_up=1.0)
    world.run(gap)
    assert world.finish(world.start()) == [0]
    world.running()
    assert not world.run(20, lambda: len(world.moving()) < 2)


def test_a_station_that_missed_the_stop_learns_it_and_stops_a_restarted_robot_without_a_disk(
    tmp_path,
):
    world = Operated(tmp_path, disks=False).bring_up(autostart=True).running()
    for name in ("counter", "design"):
        world.cut(world.nodes[name], 12)
    assert world.finish(world.stop()) == [0]
    assert not world.run(15, lambda: any(world.parts[name].enabled for name in world.names))
    world.agent("tb0")
    assert not world.run(20, world.moving)
    assert world.parts["tb0"].halt == "not enabled"


def test_restarted_robots_read_the_stop_from_their_disks_if_the_station_missed_it(world):
    for name in ("counter", "design"):
        world.cut(world.nodes[name], 12)
    assert world.finish(world.stop()) == [0]
    for name in world.names:
        world.agent(name)
    assert not world.run(30, world.moving)
    assert world.parts["tb0"].halt == "not enabled"


def test_a_stop_that_only_one_disk_remembers_halts_only_that_robot(world):
    world.finish(world.stop())
    disk = world.disks["tb1"]
    saved_stops = dict(disk.typed)
    world.finish(world.start())
    world.end("design")
    world.counter()
    world.run(1)
    world.design()
    world.run(10)
    disk.typed = saved_stops
    world.agent("tb1")
    world.run(15)
    assert (world.moving(), world.parts["tb1"].halt) == ({"tb0"}, "not enabled")
    assert world.finish(world.start()) == [0]
    world.running()


@pytest.mark.parametrize("autostart", [False, True])
def test_only_autostart_starts_a_stopped_swarm_after_all_nodes_are_relaunched(world, autostart):
    world.finish(world.stop())
    for name in list(world.nodes):
        world.end(name)
    world.run(5)
    world.bring_up(autostart=autostart).run(15)
    assert len(world.moving()) == 2 * autostart


def test_the_start_service_lifts_a_stop(world):
    world.finish(world.stop())
    assert world.parts["design"].start()
    world.running()


def test_many_stops_and_starts_with_late_messages_cause_no_flood_of_orders(world):
    world.delay_probability, world.max_delay = 0.3, 0.3
    received = []
    for _ in range(20):
        assert world.finish(world.stop(0)) == world.finish(world.start(0)) == [0]
    world.launch().subscribe(world.channels.orders, received.append)
    world.running().run(2)
    assert 0 < len(received) < 30


@pytest.mark.parametrize("station", ["ours", "a program's own", "its own with our counter"])
def test_a_program_can_stop_and_start_by_the_flag_but_a_redelivered_flag_starts_nothing(
    world, station
):
    program = world.launch()
    flag = program.publisher(world.channels.enabled)
    if station != "ours":
        for name in list(world.nodes):
            world.end(name)
        own_station = world.launch()
        own_station.publisher(world.channels.policy).publish(world.policy)
        for name in world.names:
            world.agent(name)
        if "counter" in station:
            world.counter()
    agents = [world.parts[name] for name in world.names]
    for order, expected in [(False, False), (True, True), ("stop", False), (True, True)]:
        if order == "stop":
            assert world.finish(world.stop()) == [0]
        else:
            flag.publish(order)
        world.run(3)
        assert [agent.enabled for agent in agents] == [expected] * 2
    world.agent("tb0")  # its disk must not hold the stop any more
    world.run(2)
    assert world.parts["tb0"].enabled
    assert world.finish(world.stop()) == [0]
    world.cut(program, 5)  # when the link returns, DDS redelivers its latched `true`
    assert not world.run(10, lambda: any(world.parts[name].enabled for name in world.names))
