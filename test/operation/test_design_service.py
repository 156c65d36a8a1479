"""Two design nodes, an edited scenario, and a simulation beside real robots."""

from dataclasses import replace

import pytest
from support.operated import Operated
from support.policies import relay

from swarm_tasks.control.policy import Policy
from swarm_tasks.design import design_policy
from swarm_tasks.topics import Heartbeat

OTHER = relay((1, 0, 0), robots=2, placed=False)


@pytest.fixture
def world(tmp_path):
    world = Operated(tmp_path).bring_up(autostart=True).running()
    world.run(10)
    return world


def codes(observer):
    return [fault["code"] for fault in observer.status()["faults"]]


def policies(world):
    return {world.parts[name].decider.policy.id for name in world.names}


def test_a_second_design_node_stands_by_and_says_so_until_the_first_has_gone(world):
    observer = world.observer()
    second = world.design("second", OTHER)
    assert not world.run(20, lambda: len(world.moving()) < 2)
    assert (policies(world), codes(observer)) == ({world.policy.id}, ["second_design_node"])
    assert not second.start()
    world.end("design")
    world.run(40)
    assert (policies(world), world.moving(), codes(observer)) == ({OTHER.id}, set(), [])


def test_the_first_policy_returns_when_another_publisher_has_gone(world):
    observer, other = world.observer(), world.launch()
    other.publisher(world.channels.policy).publish(OTHER)
    world.run(5)
    assert (policies(world), codes(observer)) == ({OTHER.id}, ["second_design_node"])
    world.kill(other)
    world.run(1)
    assert policies(world) == {world.policy.id}


def test_two_design_nodes_that_start_together_end_with_one_policy(tmp_path):
    world = Operated(tmp_path).bring_up(autostart=True)
    world.design("second", OTHER, autostart=True)
    world.run(20)
    world.end("second")
    world.run(10)
    assert policies(world) == {world.policy.id}


def test_an_earlier_policy_that_is_sent_again_does_not_undo_a_retarget(world):
    retargeted = world.parts["design"].retarget(["a=2"])
    world.run(3)
    (other := world.launch()).publisher(world.channels.policy).publish(world.policy)
    world.run(1)
    world.kill(other)
    world.run(1)
    assert policies(world) == {retargeted.result().id}


def restarted_with(world, **changes):
    """The observer, after a retarget and then a restart with a scenario that has these changes."""
    world.parts["design"].retarget(["a=2"])
    world.run(2)
    scenario = replace(world.policy.scenario, **changes)
    world.design(policy=design_policy(scenario, "relay", search=False))
    observer = world.observer()
    world.run(8)
    return observer


def test_the_live_target_outlasts_an_edit_of_the_scenario_and_the_next_restart(world):
    control = replace(world.policy.scenario.control, max_rate=2.0)
    observer = restarted_with(world, control=control)
    kept = observer.policy
    assert (kept.target_counts().tolist(), kept.scenario.control) == ([2, 0, 0], control)
    assert (codes(observer), world.moving()) == ([], set())
    world.design(policy=Policy.from_json((world.folder / "design.json").read_text()))
    world.run(8)
    assert policies(world) == {kept.id}


def test_the_operator_is_told_of_a_live_target_that_is_dropped(world):
    observer = restarted_with(world, target=(0.0, 0.0, 1.0))
    assert observer.policy.target_counts().tolist() == [0, 0, 2]
    assert observer.warnings == [
        "design node: the target of the last retarget is dropped: "
        "the scenario's own target has been changed"
    ]
    world.finish(world.start())
    world.run(31)
    assert observer.warnings == []


def test_a_misspelt_region_is_named(world):
    observer = world.observer()
    world.run(1)
    world.publisher(world.channels.heartbeats).publish(Heartbeat("mine", "bb"))
    world.run(0.3)
    [fault] = observer.status()["faults"]
    assert (fault["robot"], fault["code"]) == ("mine", "unknown_region")
    assert "'bb'" in fault["message"]


def simulation(world, names=("robot_1", "robot_2")):
    world.counter("simulated counter", simulated=True)
    world.design("simulated design", autostart=True, simulated=True)
    return [world.agent(name, simulated=True) for name in names]


@pytest.mark.parametrize("seed", range(5))
def test_a_real_robot_takes_no_part_in_a_simulation_in_whatever_order_it_hears_it(tmp_path, seed):
    world = Operated(tmp_path, seed=seed)
    simulated, observer = simulation(world), world.observer()
    world.run(seed * 3)
    world.lateness, world.longest = 0.5, 1.0
    real = [world.agent(name) for name in world.names]
    assert not world.run(10, world.moving)
    world.lateness = 0
    assert world.run(60, observer.at_rest)
    assert sorted(agent.region for agent in simulated) == ["b", "c"]
    assert {(agent.halt, agent.region) for agent in real} == {
        ("hears a simulation's station", None)
    }
    assert (observer.status()["robots"], codes(observer)) == (2, ["simulated_station"] * 2)


def test_a_real_swarm_halts_for_a_simulation_and_goes_on_only_after_a_start(world):
    simulation(world)
    world.run(1)
    world.start()  # meant for the simulation
    assert not world.run(20, world.moving)
    for name in ("simulated counter", "simulated design", "robot_1", "robot_2"):
        world.end(name)
    world.run(6)
    world.cut(world.nodes["tb0"], 3)
    assert not world.run(15, world.moving)
    assert policies(world) == {world.policy.id} and world.parts["tb0"].halt == "not enabled"
    assert world.finish(world.start()) == [0]
    world.running()


def test_agents_that_are_left_from_a_simulation_do_not_start_a_real_station(tmp_path):
    world = Operated(tmp_path)
    left = simulation(world)
    assert world.run(30, lambda: all(agent.enabled for agent in left))
    world.end("simulated counter")
    world.end("simulated design")
    assert not world.bring_up().run(20, world.moving)


def test_a_simulation_stops_if_a_real_robot_has_the_name_of_one_of_its_own(tmp_path):
    world = Operated(tmp_path)
    observer, simulated = world.observer(), simulation(world)
    real = world.launch()
    beats = real.publisher(world.channels.heartbeats)
    real.clock.every(0.25, lambda: beats.publish(Heartbeat("robot_1", "", real=True)))
    assert not world.run(20, lambda: any(not agent.halt for agent in simulated))
    assert "real_namesake" in codes(observer)
