"""The design node with a second design node, an edited scenario, or a simulation nearby."""

from dataclasses import replace

import pytest
from support.operated import Operated
from support.policies import relay

from swarm_tasks.control.policy import Policy
from swarm_tasks.design import design_policy
from swarm_tasks.topics import Heartbeat

OTHER_POLICY = relay((1, 0, 0), robots=2, placed=False)


@pytest.fixture
def world(tmp_path):
    world = Operated(tmp_path).bring_up(autostart=True).running()
    world.run(10)
    return world


def fault_codes(observer):
    return [fault["code"] for fault in observer.status()["faults"]]


def policy_ids(world):
    return {world.parts[name].decider.policy.id for name in world.names}


def test_a_second_design_node_stands_by_and_reports_it_until_the_first_has_gone(world):
    observer = world.observer()
    second = world.design("second", OTHER_POLICY)
    assert not world.run(20, lambda: len(world.moving()) < 2)
    assert (policy_ids(world), fault_codes(observer)) == ({world.policy.id}, ["second_design_node"])
    assert not second.start()
    world.end("design")
    world.run(40)
    assert (policy_ids(world), world.moving(), fault_codes(observer)) == (
        {OTHER_POLICY.id},
        set(),
        [],
    )


def test_the_first_policy_is_published_again_when_another_publisher_has_gone(world):
    observer = world.observer()
    other = world.launch()
    other.publisher(world.channels.policy).publish(OTHER_POLICY)
    world.run(5)
    assert (policy_ids(world), fault_codes(observer)) == ({OTHER_POLICY.id}, ["second_design_node"])
    world.kill(other)
    world.run(1)
    assert policy_ids(world) == {world.policy.id}


def test_two_design_nodes_that_start_together_end_with_one_policy(tmp_path):
    world = Operated(tmp_path).bring_up(autostart=True)
    world.design("second", OTHER_POLICY, autostart=True)
    world.run(20)
    world.end("second")
    world.run(10)
    assert policy_ids(world) == {world.policy.id}


def test_an_earlier_policy_that_is_sent_again_does_not_undo_a_retarget(world):
    retargeted = world.parts["design"].retarget(["a=2"])
    world.run(3)
    other = world.launch()
    other.publisher(world.channels.policy).publish(world.policy)
    world.run(1)
    world.kill(other)
    world.run(1)
    assert policy_ids(world) == {retargeted.result().id}


def restarted_with(world, **changes):
    """Retargets, restarts the design node with a changed scenario, and returns an observer."""
    world.parts["design"].retarget(["a=2"])
    world.run(2)
    scenario = replace(world.policy.scenario, **changes)
    world.design(policy=design_policy(scenario, "relay", search=False))
    observer = world.observer()
    world.run(8)
    return observer


def test_a_retarget_survives_an_edit_of_the_scenario_and_the_next_restart(world):
    control = replace(world.policy.scenario.control, max_rate=2.0)
    observer = restarted_with(world, control=control)
    kept = observer.policy
    assert (kept.target_counts().tolist(), kept.scenario.control) == ([2, 0, 0], control)
    assert (fault_codes(observer), world.moving()) == ([], set())
    world.design(policy=Policy.from_json((world.folder / "design.json").read_text()))
    world.run(8)
    assert policy_ids(world) == {kept.id}


def test_the_operator_is_warned_when_the_target_of_a_retarget_is_dropped(world):
    observer = restarted_with(world, target=(0.0, 0.0, 1.0))
    assert observer.policy.target_counts().tolist() == [0, 0, 2]
    assert observer.warnings == [
        "design node: the target of the last retarget is dropped: "
        "the scenario's own target has been changed"
    ]
    world.finish(world.start())
    world.run(31)
    assert observer.warnings == []


def test_a_permanent_warning_does_not_expire(world):
    observer = world.observer()
    observer.add_permanent_warning("the poses are hidden")
    world.run(40)
    assert observer.status()["warnings"] == ["the poses are hidden"]


def test_a_misspelt_region_is_reported_by_name(world):
    observer = world.observer()
    world.run(1)
    world.publisher(world.channels.heartbeats).publish(Heartbeat("mine", "bb"))
    world.run(0.3)
    [fault] = observer.status()["faults"]
    assert (fault["robot"], fault["code"]) == ("mine", "unknown_region")
    assert "'bb'" in fault["message"]


def launch_simulation(world, names=("robot_1", "robot_2")):
    """Launches a simulated station and simulated agents, and returns the agents."""
    world.counter("simulated counter", simulated=True)
    world.design("simulated design", autostart=True, simulated=True)
    return [world.agent(name, simulated=True) for name in names]


@pytest.mark.parametrize("seed", range(5))
def test_a_real_robot_ignores_a_simulation_in_whatever_order_its_messages_arrive(tmp_path, seed):
    world = Operated(tmp_path, seed=seed)
    simulated = launch_simulation(world)
    observer = world.observer()
    world.run(seed * 3)
    world.delay_probability, world.max_delay = 0.5, 1.0
    real = [world.agent(name) for name in world.names]
    assert not world.run(10, world.moving)
    world.delay_probability = 0
    assert world.run(60, observer.at_rest)
    assert sorted(agent.region for agent in simulated) == ["b", "c"]
    assert {(agent.halt, agent.region) for agent in real} == {
        ("hears a simulation's station", None)
    }
    assert (observer.status()["robots"], fault_codes(observer)) == (2, ["simulated_station"] * 2)


def test_a_real_swarm_halts_during_a_simulation_and_resumes_only_after_a_start(world):
    launch_simulation(world)
    world.run(1)
    world.start()  # meant for the simulation
    assert not world.run(20, world.moving)
    for name in ("simulated counter", "simulated design", "robot_1", "robot_2"):
        world.end(name)
    world.run(6)
    world.cut(world.nodes["tb0"], 3)
    assert not world.run(15, world.moving)
    assert policy_ids(world) == {world.policy.id} and world.parts["tb0"].halt == "not enabled"
    assert world.finish(world.start()) == [0]
    world.running()


def test_agents_that_are_left_from_a_simulation_do_not_start_a_real_station(tmp_path):
    world = Operated(tmp_path)
    leftover_agents = launch_simulation(world)
    assert world.run(30, lambda: all(agent.enabled for agent in leftover_agents))
    world.end("simulated counter")
    world.end("simulated design")
    assert not world.bring_up().run(20, world.moving)


def test_a_simulation_stops_if_a_real_robot_has_the_name_of_a_simulated_one(tmp_path):
    world = Operated(tmp_path)
    observer = world.observer()
    simulated = launch_simulation(world)
    real = world.launch()
    heartbeats = real.publisher(world.channels.heartbeats)
    real.clock.every(0.25, lambda: heartbeats.publish(Heartbeat("robot_1", "", real=True)))
    assert not world.run(20, lambda: any(not agent.halt for agent in simulated))
    assert "real_namesake" in fault_codes(observer)
