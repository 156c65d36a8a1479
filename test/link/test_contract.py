"""The guarantees that every link gives. Each test runs in-process, on DDS and on Zenoh."""

from dataclasses import replace

import pytest
from support.links import InProcess, Lines
from support.policies import certified
from support.zenoh_links import OnZenoh

from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.counting.counter import Counter
from swarm_tasks.errors import InputError
from swarm_tasks.link.base import Endpoints, SwitchableSubscription
from swarm_tasks.link.channel import Qos, raw_channel
from swarm_tasks.link.channels import ExchangedPose, SwarmChannels
from swarm_tasks.link.log import Log
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.simulation.hosting import simulated_agent
from swarm_tasks.topics import Health, Heartbeat, Orders, Topics

CHANNELS = SwarmChannels(Topics())


class OnRos:
    """The counterpart of `InProcess` on real DDS. Each link has a ROS node of its own."""

    def __init__(self, ros):
        self.wait = ros.wait
        self.clock = ros.node
        self.lines = Lines()
        self._ros = ros

    def runtime(self):
        from swarm_tasks.ros.link import RosLink
        from swarm_tasks.ros.node import SwarmNode

        node = self._ros.add(SwarmNode(f"part_{len(self._ros.spinner.nodes)}"))
        return replace(node.runtime, link=RosLink(node, Log(self.lines)))

    def link(self):
        return self.runtime().link


@pytest.fixture(params=["in-process", pytest.param("ros", marks=pytest.mark.ros), "zenoh"])
def swarm(request):
    if request.param == "in-process":
        yield InProcess()
    elif request.param == "ros":
        yield OnRos(request.getfixturevalue("ros"))
    else:
        with OnZenoh() as network:
            network.start_router()
            yield network


def listen(link, channel):
    """Returns a list that collects the channel's messages, and the subscription."""
    received = []
    return received, link.subscribe(channel, received.append)


def repeat(swarm, channel, value):
    """Publishes `value` periodically, since DDS may lose messages until discovery has ended."""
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
        CHANNELS.poses("a"): ExchangedPose(12_500_000_001, "tb", 1.5, -2.0),
    }
    link = swarm.link()
    received = {channel: listen(link, channel)[0] for channel in sent}
    for channel, value in sent.items():
        repeat(swarm, channel, value)
    swarm.wait(lambda: all(received.values()))
    assert {channel: values[0] for channel, values in received.items()} == sent


def test_a_late_subscriber_receives_only_the_last_latched_message(swarm):
    sender, link = swarm.link(), swarm.link()
    policies, size = sender.publisher(CHANNELS.policy), sender.publisher(CHANNELS.size)
    early_policies, _ = listen(swarm.link(), CHANNELS.policy)
    last = certified((0, 1))
    size.publish(7)
    policies.publish(certified((1, 0)))
    policies.publish(last)
    swarm.wait(lambda: early_policies and early_policies[-1].id == last.id)
    first, _ = listen(link, CHANNELS.policy)
    sizes, _ = listen(link, CHANNELS.size)
    swarm.wait(lambda: first)
    second, _ = listen(link, CHANNELS.policy)
    swarm.wait(lambda: second)
    assert ([p.id for p in first], [p.id for p in second], sizes) == ([last.id], [last.id], [])


def test_reliable_messages_arrive_once_and_in_order(swarm):
    channel = replace(CHANNELS.size, requested=Qos.RELIABLE)
    received, _ = listen(swarm.link(), channel)
    publisher = swarm.link().publisher(channel)
    swarm.wait(publisher.has_subscribers)
    for number in range(8):
        publisher.publish(number)
    assert received == [], "no callback runs within `publish`"
    swarm.wait(lambda: 7 in received)
    assert received == list(range(8))


def test_a_subscription_receives_only_its_own_channel_until_it_is_closed(swarm):
    link = swarm.link()
    count_a, count_b = CHANNELS.count("a"), CHANNELS.count("b")
    closed, first = listen(link, count_a)
    kept, second = listen(link, count_a)
    publisher = repeat(swarm, count_a, 1)
    other = repeat(swarm, count_b, 2)
    swarm.wait(lambda: closed)
    first.close()
    first.close()
    before = len(closed)
    swarm.wait(lambda: len(kept) > before + 3)
    assert (len(closed), set(kept), other.has_subscribers()) == (before, {1}, False)
    second.close()
    swarm.wait(lambda: not publisher.has_subscribers())


def test_a_callback_may_close_a_subscription_that_would_be_called_next(swarm):
    link = swarm.link()
    earlier_calls = []
    link.subscribe(CHANNELS.size, lambda size: (earlier_calls.append(size), later.close()))
    received, later = listen(link, CHANNELS.size)
    repeat(swarm, CHANNELS.size, 1)
    swarm.wait(lambda: len(earlier_calls) > 1)
    assert received == []


def test_a_shared_writer_lasts_until_its_last_publisher_is_closed(swarm):
    link = swarm.link()
    received, _ = listen(swarm.link(), CHANNELS.count("a"))
    mine, others = (Endpoints(lambda r: link.publisher(CHANNELS.count(r))) for _ in range(2))
    mine.sync(["a"])
    others.sync(["a", "b"])
    others.sync(["b"])
    swarm.clock.every(0.05, lambda: mine["a"].publish(5))
    swarm.wait(lambda: received)
    assert (received[0], list(others)) == (5, ["b"])


def test_a_switchable_subscription_exists_only_while_it_is_active(swarm):
    received = []
    subscription = SwitchableSubscription(swarm.link(), CHANNELS.size, received.append)
    publisher = repeat(swarm, CHANNELS.size, 1)
    assert not subscription.active
    subscription.set_active(True)
    subscription.set_active(True)
    swarm.wait(lambda: received and publisher.has_subscribers())
    subscription.set_active(False)
    swarm.wait(lambda: not publisher.has_subscribers())


def test_a_bad_message_is_logged_once_and_the_next_good_one_is_received(swarm):
    link = swarm.link()
    received, errors = [], []

    def refuse(_):
        raise InputError("I do not like it")

    link.subscribe(CHANNELS.repeated_orders, refuse)
    link.subscribe(CHANNELS.repeated_orders, received.append, errors.append)
    raw = raw_channel(CHANNELS.orders.topic, CHANNELS.orders.codec.message_type, Qos.RELIABLE)
    repeat(swarm, raw, b"\0\1\0\0\2\0\0\0{\0")
    swarm.wait(lambda: len(errors) > 1)
    repeat(swarm, CHANNELS.orders, Orders())
    swarm.wait(lambda: len(received) > 1)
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
    swarm.wait(lambda: [received[-1:] for received in counts] == [[0], [3]])
    assert [runner.agent.decider.moves for runner in runners] == [1, 1, 1]
