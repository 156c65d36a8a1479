"""Checks that one bad message among good messages has no lasting effect on the swarm."""

import json
from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.operated import Operated
from support.policies import relay

from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.link.channel import raw_channel
from swarm_tasks.link.channels import COUNT, HEARTBEAT, RELAYED, TEXT
from swarm_tasks.topics import ERROR, Heartbeat, Orders, is_later_order, next_order

NUMBERS = st.sampled_from([0, 1, 2, 7, 2**32 - 1])
ORDER_NUMBERS = st.sampled_from([1, 2, 10**15 - 1, 10**15, 10**17])
REGIONS = st.sampled_from("abc")
HEARTBEAT_CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "name": st.sampled_from(["ghost", "/tb1", "", "x" * 900]),
        "instance": st.just("other"),
        "region": st.sampled_from(["", "a", "nowhere"]),
        "state": st.sampled_from(["travelling", "halted", "?"]),
        "level": st.just(ERROR),
        "size": NUMBERS,
        "policy": st.just("another"),
        "enabled": st.booleans(),
        "duty": st.sampled_from(["busy", "withdrawn", "?"]),
        "orders": ORDER_NUMBERS,
        "on_the_way": st.just(True),
        "stops": st.sampled_from([(("abc", 0.0),), (("abc", 500.0),), (("?", -1.0),)]),
        "real": st.booleans(),
    },
)
ORDERS = st.fixed_dictionaries(
    {"robots": st.sampled_from([{}, {"tb0": 2}, {"tb0": 10**15}, {"tb0": 10**15 - 2}, {"x": 1}])},
    optional={
        "stopped": st.booleans(),
        "held": st.booleans(),
        "lifted": st.just(["abc"]),
        "simulated": st.booleans(),
        "sender": st.sampled_from(["design", "?", [1]]),
        "stops": st.sampled_from([{}, [], {"a": "b"}]),
    },
)
#: Each message is (the channel's name, its region or None, the payload). The payload is either
#: bytes, or the fields to change in a copy of a real heartbeat. Such changes are listed twice, so
#: that they are drawn more often.
BAD_MESSAGES = st.one_of(
    st.tuples(st.just("heartbeats"), st.none(), HEARTBEAT_CHANGES),
    st.tuples(st.just("heartbeats"), st.none(), HEARTBEAT_CHANGES),
    st.tuples(st.just("size"), st.none(), NUMBERS.map(COUNT.encode)),
    st.tuples(st.sampled_from(["count", "held"]), REGIONS, NUMBERS.map(COUNT.encode)),
    st.tuples(
        st.just("relay"),
        REGIONS,
        st.builds(RelayValues, NUMBERS, NUMBERS, st.floats()).map(RELAYED.encode),
    ),
    st.tuples(st.just("orders"), st.none(), ORDERS.map(json.dumps).map(TEXT.encode)),
    st.tuples(
        st.sampled_from(["heartbeats", "orders", "policy", "size", "silent", "health"]),
        st.none(),
        st.binary(max_size=6),
    ),
    st.tuples(
        st.just("policy"),
        st.none(),
        st.sampled_from(['{"format": 99}', relay((1, 0, 0), robots=2, placed=False).to_json()]).map(
            TEXT.encode
        ),
    ),
)
ORDERS_FOR_MANY_ROBOTS = TEXT.encode(Orders({f"{n:0>250}": 1 for n in range(4000)}).to_json())


def publish_once(world, observer, channel_name, region, payload):
    """Publishes one of `BAD_MESSAGES` from a new process, and then kills that process."""
    channel = getattr(world.channels, channel_name)
    if region:
        channel = channel(region)
    if isinstance(payload, dict):
        payload = HEARTBEAT.encode(replace(observer.roster.robots()[0], **payload))
    process = world.launch()
    process.publisher(
        raw_channel(channel.topic, channel.codec.message_type, channel.offered)
    ).publish(payload)
    world.run(0.3)
    world.kill(process)


@settings(max_examples=70)
@given(
    bad_message=BAD_MESSAGES,
    send_time=st.sampled_from([0.2, 2.8, 6.0, 12.0]),
    running=st.booleans(),
)
@example(bad_message=("heartbeats", None, {"orders": 10**15}), send_time=12.0, running=True)
@example(bad_message=("heartbeats", None, {"orders": 7}), send_time=12.0, running=True)
@example(bad_message=("heartbeats", None, {"name": "ghost"}), send_time=12.0, running=True)
@example(bad_message=("heartbeats", None, {"stops": (("abc", 0.0),)}), send_time=12.0, running=True)
@example(bad_message=("orders", None, ORDERS_FOR_MANY_ROBOTS), send_time=12.0, running=True)
def test_one_bad_message_has_no_lasting_effect(tmp_path_factory, bad_message, send_time, running):
    world = Operated(tmp_path_factory.mktemp("swarm")).bring_up(autostart=running)
    observer = world.observer()
    world.run(send_time + 0.5)
    channel_name, _, payload = bad_message
    if channel_name == "heartbeats" and isinstance(payload, dict) and send_time < 6:
        # A starting design node stops the swarm on purpose if it cannot tell whether it is enabled.
        payload.pop("enabled", None)
    if channel_name == "orders" and b"simulated" in payload:
        # A robot revokes a recent start on purpose if the start may have come from a simulation.
        world.run(12)
    publish_once(world, observer, *bad_message)
    world.run(12)
    if running:
        assert world.run(60, lambda: observer.at_rest() and world.regions() == ["b", "c"])
    else:
        assert not world.moving() and world.regions() == ["a", "a"]
    status = observer.status()
    assert (status["robots"], status["silent"], status["trouble"]) == (2, [], [])
    assert not any(status["duty"].values())
    # Both a withdraw order and a restore order must still arrive.
    orders = world.publisher(world.channels.orders)
    for withdraw in (True, False):
        known = observer.orders.merged({"tb0": world.parts["tb0"].duty_manager.orders}).robots
        world.cut(world.nodes["tb0"], 0.5)  # The robot must get the counter's repetition.
        orders.publish(Orders({"tb0": next_order(known.get("tb0", 0), withdraw)}))
        world.run(1.5)
        assert world.parts["tb0"].duty_manager.withdrawn is withdraw


@given(st.integers(0, 10**15 - 1), st.booleans())
@example(10**15 - 1, False)
def test_every_order_number_has_a_valid_successor(known, withdraw):
    number = next_order(known, withdraw)
    assert number % 2 == withdraw and 0 < number < 10**15
    assert is_later_order(number, known) or (number == known and withdraw)
    assert not is_later_order(known, number)


@pytest.mark.parametrize("name", ["/mine", "mine/", " /mine"])
def test_slashes_and_spaces_around_a_robots_name_are_ignored(name):
    assert HEARTBEAT.decode(HEARTBEAT.encode(Heartbeat(name, "a"))).name == "mine"
    assert Orders.from_json(json.dumps({"robots": {name: 1}})).withdrawn == {"mine"}
