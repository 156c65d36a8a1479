"""Converting between shares and head counts, and reading the target of a retarget."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scenario_files import CLEAN, load_text

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import UserText
from swarm_tasks.scenario import Robot, apportion, retargeted
from swarm_tasks.scenario.shares import read_shares

COUNTS = st.lists(st.integers(0, 1_000_000), min_size=1, max_size=10).filter(any)


@pytest.fixture
def scenario(tmp_path):
    return load_text(tmp_path, CLEAN)


@given(COUNTS)
def test_head_counts_survive_conversion_to_shares_and_back(counts):
    shares = read_shares([UserText(str(n), "") for n in counts], len(counts), sum(counts), "")
    assert apportion(shares, sum(counts)).tolist() == counts


@given(st.lists(st.integers(0, 30), min_size=1, max_size=10).filter(any), st.integers(0, 100_000))
def test_apportion_uses_the_largest_remainder_and_the_earlier_region_wins_a_tie(weights, robots):
    exact = [Fraction(weight * robots, sum(weights)) for weight in weights]
    expected = [int(share) for share in exact]
    by_remainder = sorted(range(len(exact)), key=lambda region: -(exact[region] % 1))
    for region in by_remainder[: robots - sum(expected)]:
        expected[region] += 1
    assert apportion([weight / sum(weights) for weight in weights], robots).tolist() == expected


@pytest.mark.parametrize(
    "words",
    [
        ["Küche=20%", "Zone A=80%"],
        ['"Zone A"=8', "KÜCHE=2"],
        ["Küche", "=", "20", "%,", " zone a = 80,0 % "],
        ["Küche=1/5", "hall=0", "Zone A=.8"],
        ["0.2", "0", "0.8"],
    ],
)
def test_a_retarget_accepts_the_same_spellings_as_a_scenario_file(scenario, words):
    expected = replace(scenario, robots=10, initial=(0.3, 0.7, 0), target=(0.2, 0, 0.8))
    assert retargeted(scenario, words, [3, 7, 0]) == expected


@pytest.mark.parametrize(
    ("words", "counts", "cause"),
    [
        (["hall=10%"], [3, 7, 0], "sum to 10%"),
        (["hall=1000"], [3, 7, 0], "sum to 1000, but there are 10 robots"),
        (["hal=100%"], [3, 7, 0], "did you mean 'hall'"),
        (["hall=50%", "Hall=50%"], [3, 7, 0], "repeated"),
        (["hall=-1", "Küche=11"], [3, 7, 0], "target.hall: '-1' is negative"),
        (["Zone", "A=100%"], [3, 7, 0], "a name with spaces needs quotes"),
        ([], [3, 7, 0], "sum to 0"),
        (["hall=100%"], [0, 0, 0], "no robot is counted"),
        (["hall=100%"], [3, 7], "counts: expected 3"),
        (["hall=100%"], [7, 7, 7], "'hall' is too small for 21 robots"),
    ],
)
def test_a_bad_target_is_refused(scenario, words, counts, cause):
    with pytest.raises(InputError, match=cause):
        retargeted(replace(scenario, robot=Robot(radius=0.5)), words, counts)
