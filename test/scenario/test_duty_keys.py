"""A target with a `rest` region, and `charging`."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scenario_files import edited, read, refusal

import swarm_tasks
from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Charging, Scenario, load_scenario, retargeted
from swarm_tasks.scenario.editing.sketch import ScenarioFile

SAMPLES = Path(__file__).parents[1] / "samples"
TEXT = (SAMPLES / "shift.yaml").read_text(encoding="utf-8")
SHIFT = load_scenario(SAMPLES / "shift.yaml")
TARGET, LEVELS = "{packing: 4, shelves: 2, dock: rest}", "below: 20%, until: 90%"


def test_the_samples_still_open_and_the_policy_is_written_back_as_it_was():
    assert (SHIFT.fixed, SHIFT.rest) == ((0, 4, 2), "dock")
    assert SHIFT.charging == Charging("dock", 0.2, 0.9, 60)
    sample = SAMPLES / "policy-5-relay.json"
    policy = load_policy(sample)
    assert (policy.format, policy.scenario) == (5, SHIFT)
    assert json.loads(policy.to_json()) == json.loads(sample.read_text())


@given(st.lists(st.integers(0, 40), min_size=1, max_size=6), st.integers(0, 300))
def test_head_counts_stay_while_there_are_robots_for_them_and_else_shrink_alike(fixed, robots):
    names = ("dock", *map(str, range(len(fixed))))
    counts = Scenario(1, names, (), (), fixed=(0, *fixed), rest="dock").target_counts([robots])[0]
    share = min(robots / max(sum(fixed), 1), 1)
    assert counts.sum() == robots and counts[0] == max(robots - sum(fixed), 0)
    assert (abs(counts[1:] - share * np.array(fixed)) < 1).all()


def test_another_size_changes_only_the_rest(tmp_path):
    assert read(tmp_path, TEXT, robots=12).target == (0.5, 4 / 12, 2 / 12)
    assert read(tmp_path, TEXT, robots=3).target_counts().tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (TARGET, "[rest, 4, 2]"),
        (TARGET, '{Packing: "4", shelves: 2.0, DOCK: " Rest"}'),
        (LEVELS, 'Below: 0.2, until: "90 %"'),
        (LEVELS + ", ", ""),
    ],
)
def test_ordinary_spellings_mean_the_same(old, new, tmp_path):
    assert read(tmp_path, edited(old, new, TEXT)) == SHIFT


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (TARGET, "{packing: rest, dock: rest}", "only one region can take the rest"),
        (TARGET, "{packing: 40%, dock: rest}", "beside `rest`, expected a head count, got '40%'"),
        (TARGET, "{packing: 0.5, dock: rest}", "beside `rest`, expected a head count"),
        (TARGET, "[rest, 4]", "expected 3 entries"),
        ("region: dock", "region: dok", "charging.region: unknown region 'dok'; did you mean"),
        ("region: dock, ", "", "the key 'region' is missing"),
        ("below: 20%", "below: 20", "for a percentage, write 20%"),
        ("below: 20%", "below: 95%", "'below' is 95%; it must lie between 0% and 'until'"),
        ("wait: 60", "wait: -1", "-1 is negative"),
        ("shelves", "charging", "has the task 'charging', so rename that region"),
    ],
)
def test_a_fault_is_named(old, new, cause, tmp_path):
    assert cause in refusal(tmp_path, edited(old, new, TEXT))


@pytest.mark.parametrize(
    "change",
    [
        {"rest": "hall"},
        {"fixed": [1, 4, 2]},
        {"fixed": [0, 4.5, 2]},
        {"fixed": None},
        {"charging": {"region": "dock"}},
        {"charging": {"region": "dock", "below": 0.9, "until": 0.2, "wait": 0}},
    ],
)
def test_a_policy_that_is_inconsistent_in_them_is_refused(change):
    document = json.loads((SAMPLES / "policy-5-relay.json").read_text())
    document["scenario"] |= change
    with pytest.raises(InputError, match=f"scenario.{next(iter(change))}"):
        Policy.from_json(json.dumps(document))


@pytest.mark.parametrize("law", ["open_loop", "proportional", "lmi"])
def test_a_law_that_holds_shares_refuses_head_counts(law):
    with pytest.raises(InputError, match="cannot keep fixed head counts"):
        swarm_tasks.design_policy(SHIFT, law)


def test_retarget_takes_rest_and_shares_in_turn():
    fixed = retargeted(SHIFT, ["shelves=5", "packing=REST"], [1, 4, 2])
    assert (fixed.target_counts(20).tolist(), fixed.charging) == ([0, 15, 5], SHIFT.charging)
    assert retargeted(SHIFT, ["rest", "1", "1"], [1, 4, 2]).fixed == (0, 1, 1)
    shares = retargeted(fixed, ["dock=50%", "shelves=50%"], [1, 4, 2])
    assert (shares.rest, shares.target_counts(20).tolist()) == (None, [10, 0, 10])


def test_the_editor_keeps_rest_and_the_chargers_through_a_new_name_and_count(tmp_path):
    (tmp_path / "my.yaml").write_text(TEXT)
    original = ScenarioFile(tmp_path / "my.yaml")
    dock, packing, shelves = original.sketch.zones
    zones = [dock._replace(name="base"), packing._replace(target=5), shelves]
    original.save(original.sketch._replace(zones=zones), original.digest)
    saved = load_scenario(tmp_path / "my.yaml")
    assert (saved.robots, saved.fixed, saved.rest) == (10, (0, 5, 2), "base")
    assert saved.charging == Charging("base", 0.2, 0.9, 60)
