"""After any one wrong message amid right ones, the swarm returns to what it would have done."""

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
CHANGES = st.fixed_dictionaries(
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
#: Each is a topic's name among the channels, its region if it has one, and what is wrong.
WRONG = st.one_of(
    st.tuples(st.just("heartbeats"), st.none(), CHANGES),
    st.tuples(st.just("heartbeats"), st.none(), CHANGES),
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
MANY_NAMES = TEXT.encode(Orders({f"{n:0>250}": 1 for n in range(4000)}).to_json())


def send(world, observer, topic, region, wrong):
    """One message from a process that then ends."""
    channel = getattr(world.channels, topic)
    channel = channel(region) if region else channel
    if isinstance(wrong, dict):
        wrong = HEARTBEAT.encode(replace(observer.roster.robots()[0], **wrong))
    process = world.launch()
    process.publisher(
        raw_channel(channel.topic, channel.codec.message_type, channel.offered)
    ).publish(wrong)
    world.run(0.3)
    world.kill(process)


@settings(max_examples=70)
@given(wrong=WRONG, moment=st.sampled_from([0.2, 2.8, 6.0, 12.0]), running=st.booleans())
@example(wrong=("heartbeats", None, {"orders": 10**15}), moment=12.0, running=True)
@example(wrong=("heartbeats", None, {"orders": 7}), moment=12.0, running=True)
@example(wrong=("heartbeats", None, {"name": "ghost"}), moment=12.0, running=True)
@example(wrong=("heartbeats", None, {"stops": (("abc", 0.0),)}), moment=12.0, running=True)
@example(wrong=("orders", None, MANY_NAMES), moment=12.0, running=True)
def test_one_wrong_message_leaves_no_trace(tmp_path_factory, wrong, moment, running):
    world = Operated(tmp_path_factory.mktemp("swarm")).bring_up(autostart=running)
    observer = world.observer()
    world.run(moment + 0.5)
    if wrong[0] == "heartbeats" and isinstance(wrong[2], dict) and moment < 6:
        wrong[2].pop("enabled", None)  # a design node that is in doubt at its start stops
    if wrong[0] == "orders" and b"simulated" in wrong[2]:
        world.run(12)  # a robot takes back a start that may have been a simulation's
    send(world, observer, *wrong)
    world.run(12)
    if running:
        assert world.run(60, lambda: observer.at_rest() and world.regions() == ["b", "c"])
    else:
        assert not world.moving() and world.regions() == ["a", "a"]
    status = observer.status()
    assert (status["robots"], status["silent"], status["trouble"]) == (2, [], [])
    assert not any(status["duty"].values())
    # Each kind of order still gets through.
    orders = world.publisher(world.channels.orders)
    for withdraw in (True, False):
        known = observer.orders.merged({"tb0": world.parts["tb0"].duty_manager.orders}).robots
        world.cut(world.nodes["tb0"], 0.5)  # so that it has the order from the counter
        orders.publish(Orders({"tb0": next_order(known.get("tb0", 0), withdraw)}))
        world.run(1.5)
        assert world.parts["tb0"].duty_manager.withdrawn is withdraw


@given(st.integers(0, 10**15 - 1), st.booleans())
@example(10**15 - 1, False)
def test_any_order_can_be_followed(known, withdraw):
    number = next_order(known, withdraw)
    assert number % 2 == withdraw and 0 < number < 10**15
    assert is_later_order(number, known) or (number == known and withdraw)
    assert not is_later_order(known, number)


@pytest.mark.parametrize("name", ["/mine", "mine/", " /mine"])
def test_a_name_with_a_slash_is_the_plain_name(name):
    assert HEARTBEAT.decode(HEARTBEAT.encode(Heartbeat(name, "a"))).name == "mine"
    assert Orders.from_json(json.dumps({"robots": {name: 1}})).withdrawn == {"mine"}
