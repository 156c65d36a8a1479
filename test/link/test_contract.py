"""What every link promises. Each test runs on the in-process link, and on real DDS."""

from dataclasses import replace

import pytest
from support.links import InProcess, Lines
from support.policies import certified

from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.counting.counter import Counter
from swarm_tasks.errors import InputError
from swarm_tasks.link.base import Endpoints
from swarm_tasks.link.channel import Qos, undecoded
from swarm_tasks.link.channels import SwarmChannels, TradedPose
from swarm_tasks.link.log import Log
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.simulation.hosting import simulated_agent
from swarm_tasks.topics import Health, Heartbeat, Orders, Topics

CHANNELS = SwarmChannels(Topics())


class OnRos:
    def __init__(self, ros):
        self.wait, self.clock, self.lines, self._ros = ros.wait, ros.node, Lines(), ros

    def runtime(self):
        from swarm_tasks.ros.link import RosLink
        from swarm_tasks.ros.node import SwarmNode

        node = self._ros.add(SwarmNode(f"part_{len(self._ros.spinner.nodes)}"))
        return replace(node.runtime, link=RosLink(node, Log(self.lines)))

    def link(self):
        return self.runtime().link


@pytest.fixture(params=["in-process", pytest.param("ros", marks=pytest.mark.ros)])
def swarm(request):
    return InProcess() if request.param == "in-process" else OnRos(request.getfixturevalue("ros"))


def listen(link, channel):
    heard = []
    return heard, link.subscribe(channel, heard.append)


def repeat(swarm, channel, value):
    """A network may lose what is sent before it has matched the two ends."""
    publisher = swarm.link().publisher(channel)
    swarm.clock.every(0.05, lambda: publisher.publish(value))
    return publisher


def test_each_kind_of_value_arrives_as_it_was_sent(swarm):
    sent = {
        CHANNELS.enabled: False,
        CHANNELS.heartbeats: Heartbeat("tb", "Küche", "halted", 2, "why", "id", 3, enabled=True),
        CHANNELS.size: 4_000_000_000,
        CHANNELS.health: Health("sim", 1, "touched", {"contacts": 2}),
        CHANNELS.repeated_orders: Orders({"tb": 3}, stopped=True),
        CHANNELS.silent: ["tb"],
        CHANNELS.relay("a"): RelayValues(3, 1, float("inf")),
        CHANNELS.poses("a"): TradedPose(12_500_000_001, "tb", 1.5, -2.0),
    }
    link = swarm.link()
    heard = {channel: listen(link, channel)[0] for channel in sent}
    for channel, value in sent.items():
        repeat(swarm, channel, value)
    swarm.wait(lambda: all(heard.values()))
    assert {channel: values[0] for channel, values in heard.items()} == sent


def test_a_late_subscriber_gets_the_last_latched_message_and_no_other(swarm):
    sender, link = swarm.link(), swarm.link()
    policies, size = sender.publisher(CHANNELS.policy), sender.publisher(CHANNELS.size)
    witness, _ = listen(swarm.link(), CHANNELS.policy)
    last = certified((0, 1))
    size.publish(7)
    policies.publish(certified((1, 0)))
    policies.publish(last)
    swarm.wait(lambda: witness and witness[-1].id == last.id)
    (first, _), (sizes, _) = listen(link, CHANNELS.policy), listen(link, CHANNELS.size)
    swarm.wait(lambda: first)
    second, _ = listen(link, CHANNELS.policy)
    swarm.wait(lambda: second)
    assert ([p.id for p in first], [p.id for p in second], sizes) == ([last.id], [last.id], [])


def test_reliable_messages_keep_their_order_and_come_once(swarm):
    channel = replace(CHANNELS.size, requested=Qos.RELIABLE)
    (heard, _), publisher = listen(swarm.link(), channel), swarm.link().publisher(channel)
    swarm.wait(publisher.has_subscribers)
    for number in range(8):
        publisher.publish(number)
    assert heard == [], "no callback runs within `publish`"
    swarm.wait(lambda: 7 in heard)
    assert heard == list(range(8))


def test_a_subscription_hears_its_own_channel_until_it_is_closed(swarm):
    link, in_a, in_b = swarm.link(), CHANNELS.count("a"), CHANNELS.count("b")
    (closed, first), (kept, second) = listen(link, in_a), listen(link, in_a)
    publisher = repeat(swarm, in_a, 1)
    other = repeat(swarm, in_b, 2)
    swarm.wait(lambda: closed)
    first.close()
    first.close()
    before = len(closed)
    swarm.wait(lambda: len(kept) > before + 3)
    assert (len(closed), set(kept), other.has_subscribers()) == (before, {1}, False)
    second.close()
    swarm.wait(lambda: not publisher.has_subscribers())


def test_a_callback_may_close_a_subscription_that_is_next_in_turn(swarm):
    link, firsts = swarm.link(), []
    link.subscribe(CHANNELS.size, lambda size: (firsts.append(size), later.close()))
    heard, later = listen(link, CHANNELS.size)
    repeat(swarm, CHANNELS.size, 1)
    swarm.wait(lambda: len(firsts) > 1)
    assert heard == []


def test_a_shared_writer_lasts_until_its_last_publisher_is_closed(swarm):
    link, (heard, _) = swarm.link(), listen(swarm.link(), CHANNELS.count("a"))
    mine, others = (Endpoints(lambda r: link.publisher(CHANNELS.count(r))) for _ in range(2))
    mine.sync(["a"])
    others.sync(["a", "b"])
    others.sync(["b"])
    swarm.clock.every(0.05, lambda: mine["a"].publish(5))
    swarm.wait(lambda: heard)
    assert (heard[0], list(others)) == (5, ["b"])


def test_a_bad_message_gets_one_warning_and_the_next_good_one_is_heard(swarm):
    link, heard, errors = swarm.link(), [], []

    def refuse(_):
        raise InputError("I do not like it")

    link.subscribe(CHANNELS.repeated_orders, refuse)
    link.subscribe(CHANNELS.repeated_orders, heard.append, errors.append)
    raw = undecoded(CHANNELS.orders.topic, CHANNELS.orders.codec.kind, Qos.RELIABLE)
    repeat(swarm, raw, b"\0\1\0\0\2\0\0\0{\0")
    swarm.wait(lambda: len(errors) > 1)
    repeat(swarm, CHANNELS.orders, Orders())
    swarm.wait(lambda: len(heard) > 1)
    assert swarm.lines == [
        "rejected orders: it is not a JSON object with 'robots' and 'stopped'",
        "rejected orders: I do not like it",
    ]


def test_agents_and_a_counter_meet_their_target(swarm):
    station = swarm.link()
    counts = [listen(station, CHANNELS.count(region))[0] for region in "ab"]
    policy = certified((0, 1), robots=3, placed=False)
    station.publisher(CHANNELS.policy).publish(policy)
    station.publisher(CHANNELS.enabled).publish(True)
    Counter(swarm.runtime())
    settings = AgentSettings.read(GivenParameters({"pose": "none", "region": "a", "seed": 1}))
    runners = [simulated_agent(swarm.runtime(), f"tb{n}", settings) for n in range(3)]
    swarm.wait(lambda: [heard[-1:] for heard in counts] == [[0], [3]])
    assert [runner.agent.decider.moves for runner in runners] == [1, 1, 1]
