import math
import re
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.bags.messages import POSE_TYPES
from swarm_tasks.errors import InputError
from swarm_tasks.topics import POSE_SOURCES, Heartbeat, Orders, Topics, read_relayed, region_id


def message(values, name="tb1", level=b"\0", text="", instance=""):
    pairs = [SimpleNamespace(key=key, value=value) for key, value in values.items()]
    return SimpleNamespace(name=name, level=level, message=text, hardware_id=instance, values=pairs)


@given(st.sets(st.text(min_size=1, max_size=100), max_size=20))
def test_any_names_get_distinct_legal_tokens(names):
    names |= {region_id(name) for name in names}
    tokens = {region_id(name) for name in names}
    assert len(tokens) == len(names)
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", t) and "__" not in t for t in tokens)


def test_topic_names_are_those_that_released_bags_hold():
    assert Topics().count("r1") == "/swarm/regions/r1/count"
    assert Topics("lab/one/").count("Zone É") == "/lab/one/regions/Zone_E_8e795a97ee96/count"


def test_an_illegal_namespace_is_refused():
    with pytest.raises(InputError, match="namespace"):
        Topics("my swarm")


finite = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.builds(
        Heartbeat,
        name=st.text(min_size=1),
        state=st.sampled_from(["serving", "travelling", "halted"]),
        moves=st.integers(0, 10**9),
        size=st.integers(0, 10**9),
        enabled=st.none() | st.booleans(),
        origin=st.tuples(finite, finite, finite),
        on_the_way=st.booleans(),
    )
)
def test_a_heartbeat_survives_the_wire(heartbeat):
    assert Heartbeat.from_message(message(heartbeat.values(), heartbeat.name)) == heartbeat


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "no key 'region'"),
        ({"region": "a", "version": "2"}, "version"),
        ({"region": "a" * 2000}, "longer"),
        ({"region": "a"} | {str(key): "" for key in range(40)}, "keys"),
        ({"region": "a", "origin": "0 nan 0"}, "finite"),
        ({"region": "a", "origin": "0 0"}, "x, y and yaw"),
        ({"region": "a", "moves": "-1"}, "whole number"),
    ],
)
def test_a_bad_heartbeat_is_refused_with_its_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        Heartbeat.from_message(message(values))


@given(st.lists(st.floats() | st.integers(0, 3), max_size=5))
def test_any_relayed_numbers_are_refused_or_make_sense(numbers):
    try:
        robots, on_the_way, distance, held_surplus = relayed = read_relayed(numbers)
    except InputError:
        return
    assert list(relayed) == [*numbers, 0][:4]
    assert robots >= on_the_way >= 0 <= min(distance, held_surplus)


def test_a_region_may_relay_no_vacancy_and_more_than_four_numbers():
    assert read_relayed([2.0, 1.0, math.inf, 7.0, -0.5]) == (2, 1, math.inf, 7)


def test_a_bag_can_hold_every_pose_source():
    assert {kind for _, kinds in POSE_SOURCES.values() for kind in kinds} == POSE_TYPES


def test_of_two_orders_the_higher_holds():
    orders = Orders({"a": 3, "b": 1}, True).merged({"a": 2, "b": 2, "c": 1})
    assert (Orders.from_json(orders.to_json()), orders.withdrawn) == (orders, {"a", "c"})


@pytest.mark.parametrize(
    "text",
    ["", "[]", "[" * 10**5, '{"robots": {"a": -1}}', '{"robots": {"a": true}}', '{"robots": []}'],
    ids=range(6),
)
def test_malformed_orders_are_refused(text):
    with pytest.raises(InputError):
        Orders.from_json(text)
