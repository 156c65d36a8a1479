"""Merging the orders that close areas, and the messages about blockages and passages."""

import json
from functools import reduce

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.floor.blockage import MAX_POINTS, Blockage
from swarm_tasks.link.channels import HEARTBEAT
from swarm_tasks.topics import (
    MAX_REPORTS,
    NO_CLOSURES,
    AccessReport,
    Closures,
    Heartbeat,
    PassageAnswers,
    PassageRequest,
    RegionBlockages,
    ReportedBlockage,
    UnreachableRegion,
)


def triangle(size):
    return (0j, complex(size), complex(0, size)) if size else ()


ORDERS = st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 3).map(triangle)), max_size=5)
CLOSURES = ORDERS.map(lambda orders: reduce(lambda c, o: c.with_order(*o), orders, NO_CLOSURES))
KEYS = "blockages cleared closed closures closed_edges unreachable points radius position go wait"
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*KEYS.split(), "number", "polygon"]), inner, max_size=4)
    ),
)


@given(CLOSURES, CLOSURES, CLOSURES)
def test_copies_agree_in_whatever_order_they_are_merged(a, b, c):
    assert a.merged(b).merged(c) == c.merged(b.merged(a)) == a.merged(b).merged(c).merged(b)


@given(CLOSURES, st.integers(0, 3).map(triangle))
def test_a_new_order_replaces_every_order_that_its_author_knew(known, corners):
    merged = known.merged(known.with_order("a", corners))
    assert dict(merged.orders)["a"].corners == corners


def test_an_area_can_be_reopened_after_a_message_with_the_largest_number():
    polygon = [[0, 0], [1, 0], [0, 1]]
    closures = Closures.from_data({"a": {"number": 10**15 - 1, "polygon": polygon}})
    assert not closures.merged(closures.with_order("a")).closed


def test_the_largest_heartbeat_is_read_back_and_has_no_text_that_older_releases_reject():
    far = complex(-9_999_000.123, -9_999_000.123)
    octagon = [far + corner for corner in (1, 2, 3 + 1j, 3 + 2j, 2 + 3j, 1 + 3j, 2j, 1j)]
    closures = NO_CLOSURES
    for k in range(32):
        closures = closures.with_order(f"{k:032}", octagon if k % 2 else ())
    blockages = tuple(
        Blockage(tuple(far + k + j * 1j for k in range(MAX_POINTS)), 0.02)
        for j in range(MAX_REPORTS)
    )
    request = PassageRequest("a", "1.0,2.0", 0, 1, True)
    heartbeat = Heartbeat("tb", "a", closures=closures, blockages=blockages, passage=request)
    assert HEARTBEAT.decode(HEARTBEAT.encode(heartbeat)) == heartbeat
    assert max(map(len, heartbeat.values().values())) <= 1024


def test_the_counters_messages_are_read_back():
    reported = ReportedBlockage(Blockage((1 + 2j, 1.5 + 2j), 0.02), True, ("tb1", "tb2"))
    unreachable = UnreachableRegion("b", 1 + 2j, "spill")
    closures = NO_CLOSURES.with_order("spill", triangle(1))
    for message in (
        RegionBlockages((reported,), (3 + 4j,), ("b",)),
        AccessReport(closures, (reported,), (("a", "b"),), (unreachable,)),
        PassageAnswers({"tb1": "p 0 1"}, {"tb2": "p 1 0"}),
    ):
        assert type(message).from_json(message.to_json()) == message


@pytest.mark.parametrize("kind", [RegionBlockages, AccessReport, PassageAnswers, PassageRequest])
@given(data=JSON)
def test_any_json_is_either_read_faithfully_or_refused_with_a_cause(kind, data):
    try:
        message = kind.from_json(json.dumps(data))
    except InputError as error:
        assert str(error)
    else:
        assert type(kind.from_json(message.to_json())) is kind


def test_an_order_numbered_by_the_clock_replaces_one_that_its_author_has_not_heard_of():
    unheard = NO_CLOSURES.with_order("a", triangle(1), at_least=1000).with_order("a")
    assert unheard.merged(NO_CLOSURES.with_order("a", triangle(2), at_least=2000)).closed
