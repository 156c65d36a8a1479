"""Agents that share one process and one link."""

from collections import defaultdict
from dataclasses import replace

import pytest
from support.blocked import corridor
from support.driving import two_rooms
from support.floors import scenario_file
from support.links import InProcess

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.counting.counter import Counter
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.agent import Agent
from swarm_tasks.scenario import Kind, Robot
from swarm_tasks.simulation.bodies import SimulatedBodies
from swarm_tasks.simulation.hosting import Host, simulated_agent
from swarm_tasks.topics import Orders

CHAIN = {
    "robots": 12,
    "regions": list("abcde"),
    "edges": [list(pair) for pair in ("ab", "ba", "bc", "cb", "cd", "dc", "de", "ed")],
    "initial": {"a": 12},
    "target": {"c": 4, "e": 8},
    "control": {"max_rate": 1.0},
}


@pytest.mark.parametrize(("law", "method"), [("certified", "on_count"), ("relay", "on_relayed")])
def test_a_hosted_agent_receives_only_its_own_and_the_adjacent_regions(
    law, method, tmp_path, monkeypatch
):
    """The agents' moves must also open and close no subscription on the network."""
    received, original = defaultdict(set), getattr(Agent, method)

    def record(agent, now, region, value):
        received[agent.decider.region].add(region)
        original(agent, now, region, value)

    monkeypatch.setattr(Agent, method, record)
    swarm, path = InProcess(), scenario_file(tmp_path, CHAIN)
    runtime = swarm.runtime()
    host = Host(runtime, GivenParameters({"scenario": path, "pose": "none", "seed": 1}))
    runners = [simulated_agent(runtime, *robot) for robot in host.robots.items()]
    Counter(swarm.runtime())
    swarm.publish(swarm.channels.policy, design_policy(load_scenario(path), law, search=False))
    swarm.run(1)
    for change in "add", "remove":
        monkeypatch.setattr(swarm.network, change, lambda reader: pytest.fail(reader.topic))
    swarm.publish(swarm.channels.enabled, True)
    assert swarm.run(900, lambda: sorted(r.agent.region for r in runners) == ["c"] * 4 + ["e"] * 8)
    swarm.run(2)
    adjacent = {"a": "ab", "b": "abc", "c": "bcd", "d": "cde", "e": "de"}
    assert received == {region: set(names) for region, names in adjacent.items()}


@pytest.mark.parametrize("is_narrow", [False, True])
def test_a_host_opens_the_channels_for_passages_and_blockages_only_when_they_are_needed(is_narrow):
    swarm = InProcess()
    policy = (
        corridor(b=1) if is_narrow else design_policy(load_scenario("lab"), "relay", search=False)
    )
    region = policy.regions[1]
    Host(swarm.runtime(), GivenParameters({"scenario": "lab", "command": "twist"}))
    swarm.publish(swarm.channels.policy, policy)
    swarm.run(0.2)
    topics, has_readers = swarm.channels.topics, swarm.network.has_readers
    assert has_readers(topics.passages(region)) == is_narrow
    assert not has_readers(topics.blockages(region))
    swarm.publish(swarm.channels.orders, Orders(blockages=True))
    swarm.run(0.2)
    assert all(has_readers(topics.blockages(name)) for name in policy.regions)


def test_a_host_opens_the_channels_for_a_passage_that_is_narrow_for_one_kind_only():
    small = replace(two_rooms(0.9, 2), robots=2, robot=Robot(0.04), fixed=(1, 1))
    kinds = Kind("small", 1, robot=small.robot), Kind("wide", 1, robot=Robot(0.25))
    for scenario, is_narrow in ((small, False), (replace(small, kinds=kinds), True)):
        swarm = InProcess()
        Host(swarm.runtime(), GivenParameters({"scenario": "lab", "command": "twist"}))
        swarm.publish(swarm.channels.policy, design_policy(scenario, "relay", search=False))
        swarm.run(0.2)
        assert swarm.network.has_readers(swarm.channels.topics.passages("1")) == is_narrow


def test_a_range_of_hosted_robots_has_the_same_kinds_in_its_agents_and_its_bodies():
    runtime = InProcess().runtime()
    parameters = GivenParameters({"scenario": "mixed", "host": "6-10", "seed": 1})
    world = SimulatedBodies(runtime, parameters, parameters.scenario()).world
    kinds = [settings.kind for settings in Host(runtime, parameters).robots.values()]
    assert kinds == list(world.kinds) == ["plain", "scout", "scout", "scout", "lifter"]
    assert world.models.radius.tolist() == [0.15, 0.12, 0.12, 0.12, 0.28]
