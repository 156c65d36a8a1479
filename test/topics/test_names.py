"""Topic names are legal, distinct, and the same as in earlier releases."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.bags.messages import POSE_TYPES
from swarm_tasks.errors import InputError
from swarm_tasks.topics import POSE_SOURCES, Topics, region_id


@given(st.sets(st.text(min_size=1, max_size=100), max_size=20))
def test_any_region_names_get_distinct_legal_topic_tokens(names):
    names |= {region_id(name) for name in names}
    tokens = {region_id(name) for name in names}
    assert len(tokens) == len(names)
    assert all(
        re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", token) and "__" not in token for token in tokens
    )


def test_topic_names_match_those_in_released_bags():
    assert Topics().count("r1") == "/swarm/regions/r1/count"
    assert Topics("lab/one/").count("Zone É") == "/lab/one/regions/Zone_E_8e795a97ee96/count"


def test_an_illegal_namespace_is_refused():
    with pytest.raises(InputError, match="namespace"):
        Topics("my swarm")


def test_a_bag_can_hold_every_pose_source():
    assert {kind for _, kinds in POSE_SOURCES.values() for kind in kinds} == POSE_TYPES
