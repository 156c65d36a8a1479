"""Encoding and parsing heartbeats, and refusing malformed ones."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.topics import Heartbeat, plain_name


def status_message(values, name="tb1", level=b"\0", text="", instance=""):
    """Returns a stand-in for a DiagnosticStatus with these key-value pairs."""
    pairs = [SimpleNamespace(key=key, value=value) for key, value in values.items()]
    return SimpleNamespace(name=name, level=level, message=text, hardware_id=instance, values=pairs)


#: Parsing strips outer slashes and whitespace from a name, and refuses a very long one.
VALID_NAMES = st.text(min_size=1, max_size=20).filter(lambda name: plain_name(name) == name)
FINITE_FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.builds(
        Heartbeat,
        name=VALID_NAMES,
        state=st.sampled_from(["serving", "travelling", "halted"]),
        moves=st.integers(0, 10**9),
        size=st.integers(0, 10**9),
        enabled=st.none() | st.booleans(),
        origin=st.tuples(FINITE_FLOATS, FINITE_FLOATS, FINITE_FLOATS),
        on_the_way=st.booleans(),
        battery=st.none() | st.integers(0, 100),
    )
)
def test_a_heartbeat_is_unchanged_by_encoding_and_parsing(heartbeat):
    assert Heartbeat.from_message(status_message(heartbeat.values(), heartbeat.name)) == heartbeat


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "no key 'region'"),
        ({"region": "a", "version": "2"}, "version"),
        ({"region": "a" * 2000}, "longer"),
        ({"region": "a"} | {str(key): "" for key in range(70)}, "keys"),
        ({"region": "a", "origin": "0 nan 0"}, "finite"),
        ({"region": "a", "origin": "0 0"}, "x, y and yaw"),
        ({"region": "a", "moves": "-1"}, "whole number"),
    ],
)
def test_a_bad_heartbeat_is_refused_with_its_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        Heartbeat.from_message(status_message(values))


@pytest.mark.parametrize("text", ["12.3 V", "101", "-1", "", "²"])
def test_a_battery_value_of_another_kind_is_ignored_and_the_robot_is_still_heard(text):
    assert Heartbeat.from_message(status_message({"region": "a", "battery": text})).battery is None
