"""Real counters and agents staff a mixed fleet's places, with stale values and through a shift."""

import math
from collections import Counter
from dataclasses import replace

import pytest
from support.placeless import PlacelessSwarm
from support.policies import row

from swarm_tasks.design import design_policy
from swarm_tasks.scenario import Charging, Kind
from swarm_tasks.topics import Heartbeat, Orders

#: The line a – b – c – d. The spares wait in a, b and c take any robot, and d needs a camera.
LINE = replace(
    row([1, 0, 0, 0], robots=5, placed=False, max_rate=1.0, latency=0.4),
    kinds=(Kind("plain", 3), Kind("scout", 2, ("camera",))),
    rest="a",
    fixed=(0, 1, 1, 1),
    trait_places=((), (), (), (("camera", 1),)),
)
KINDS = ["plain", "plain", "plain", "scout", "scout"]


def swarm_on(scenario, regions, kinds=KINDS, **options):
    policy = design_policy(scenario, "relay", search=False)
    return PlacelessSwarm(policy, regions, kinds=kinds, **options)


def settle(swarm):
    """Runs until no robot has moved for 8 s, and returns the robots by region and kind."""
    for _ in range(20):
        moves = swarm.moves()
        swarm.run(8, step=0.1)
        if swarm.moves() == moves:
            assert all(agent.decider.timer.due == math.inf for agent in swarm.agents)
            return Counter((a.region, a.decider.kind) for a in swarm.agents if a.region)
    raise AssertionError("the swarm does not come to rest")


@pytest.mark.parametrize("counters", [[()], ["a", "b", "c", "d"]], ids=["one", "one a region"])
def test_a_scout_in_a_plain_place_is_relieved(counters):
    swarm = swarm_on(LINE, "aaabc", counters=counters)
    robots = settle(swarm)
    assert swarm.counts() == [2, 1, 1, 1] and robots["d", "scout"] == 1


def test_a_spare_of_the_right_kind_replaces_a_withdrawn_or_a_busy_robot():
    swarm = swarm_on(LINE, "abcad")
    assert settle(swarm) and swarm.moves() == 0
    swarm.publish(swarm.channels.orders, Orders(robots={"tb4": 1}))
    assert settle(swarm) == Counter(zip("abcd", KINDS[:4], strict=True))

    swarm = swarm_on(LINE, "aacab", busy=[4])
    assert settle(swarm)["d", "scout"] == 1 and swarm.agents[4].region == "b"


def test_plain_robots_rest_when_only_a_camera_is_wanted():
    swarm = swarm_on(LINE, "ddd", KINDS[:3])
    assert settle(swarm) == Counter((region, "plain") for region in "abc")


@pytest.mark.parametrize("kinds", [(), (Kind("plain", 4),)], ids=["alike", "by kind"])
def test_a_robot_leaves_a_lesser_place_for_a_greater_one_and_returns(kinds):
    scenario = replace(
        LINE, robots=4, kinds=kinds, trait_places=(), fixed=(0, 1, 1, 2), priority=("d", "b")
    )
    swarm = swarm_on(scenario, "bcdd", ["plain"] * 4)
    for orders, counts in [({"tb3": 1}, [0, 1, 0, 2]), ({"tb3": 2}, [0, 1, 1, 2])]:
        swarm.publish(swarm.channels.orders, Orders(robots=orders))
        settle(swarm)
        assert swarm.counts() == counts


def test_a_busy_surplus_leaves_the_lesser_place_open():
    scenario = replace(LINE, robots=3, kinds=(), trait_places=(), priority=("d",))
    swarm = swarm_on(scenario, "bbc", [""] * 3, busy=[0, 1])
    settle(swarm)
    assert swarm.counts() == [0, 2, 0, 1]


def test_a_robot_of_no_known_kind_is_not_counted_and_an_older_agent_sees_no_vacancy():
    swarm = swarm_on(LINE, "ab", ["Plain", "truck"])
    sizes, values = swarm.listen(swarm.channels.size), swarm.listen(swarm.channels.relay("c"))
    for _ in range(8):
        swarm.publish(swarm.channels.heartbeats, Heartbeat("older", "c"))
        swarm.run(1)
    assert set(sizes) == {1}
    assert {each.message_data[:3] for each in values} == {(0, 0, math.inf)}


def test_a_scout_with_a_low_battery_keeps_counting_until_a_scout_is_spare():
    charging = Charging("a", wait=600.0)
    swarm = swarm_on(replace(LINE, charging=charging), "abcad")
    swarm.publish(swarm.channels.orders, Orders(robots={"tb3": 1}))
    tired = swarm.agents[4]

    def drain():
        tired.duty_manager.battery.on_battery_state(swarm.clock.now(), 0.15)
        return tired.task == "charging"

    assert not swarm.run(40, drain, step=0.1) and tired.region == "d"
    swarm.publish(swarm.channels.orders, Orders(robots={"tb3": 2}))
    assert swarm.run(90, drain, step=0.1) and swarm.agents[3].region == "d"
