"""The scenario keys for spares and batteries: a target with a `rest` region, and `charging`."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scenario_files import error_message, load_text, replaced

import swarm_tasks
from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Charging, Scenario, load_scenario, retargeted
from swarm_tasks.scenario.editing.scenario_file import ScenarioFile

SAMPLES = Path(__file__).parents[1] / "samples"
TEXT = (SAMPLES / "shift.yaml").read_text(encoding="utf-8")
SHIFT = load_scenario(SAMPLES / "shift.yaml")
TARGET = "{packing: 4, shelves: 2, dock: rest}"
LEVELS = "below: 20%, until: 90%"


def test_the_format_5_samples_load_and_the_policy_is_saved_unchanged():
    assert (SHIFT.fixed, SHIFT.rest) == ((0, 4, 2), "dock")
    assert SHIFT.charging == Charging("dock", 0.2, 0.9, 60)
    sample = SAMPLES / "policy-5-relay.json"
    policy = load_policy(sample)
    assert (policy.format, policy.scenario) == (5, SHIFT)
    assert json.loads(policy.to_json()) == json.loads(sample.read_text())


@given(st.lists(st.integers(0, 40), min_size=1, max_size=6), st.integers(0, 300))
def test_fixed_counts_are_met_if_possible_and_otherwise_shrink_in_proportion(fixed, robots):
    names = ("dock", *map(str, range(len(fixed))))
    counts = Scenario(1, names, (), (), fixed=(0, *fixed), rest="dock").target_counts([robots])[0]
    share = min(robots / max(sum(fixed), 1), 1)
    assert counts.sum() == robots and counts[0] == max(robots - sum(fixed), 0)
    assert (abs(counts[1:] - share * np.array(fixed)) < 1).all()


def test_overriding_the_swarm_size_changes_the_rest_region_first(tmp_path):
    assert load_text(tmp_path, TEXT, robots=12).target == (0.5, 4 / 12, 2 / 12)
    assert load_text(tmp_path, TEXT, robots=3).target_counts().tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (TARGET, "[rest, 4, 2]"),
        (TARGET, '{Packing: "4", shelves: 2.0, DOCK: " Rest"}'),
        (LEVELS, 'Below: 0.2, until: "90 %"'),
        (LEVELS + ", ", ""),
    ],
)
def test_alternative_spellings_give_the_same_scenario(old, new, tmp_path):
    assert load_text(tmp_path, replaced(old, new, TEXT)) == SHIFT


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (TARGET, "{packing: rest, dock: rest}", "only one region can take the rest"),
        (TARGET, "{packing: 40%, dock: rest}", "expected a head count, got '40%'; a target that"),
        (TARGET, "{packing: 0.5, dock: rest}", "a target that uses `rest` cannot have shares"),
        (TARGET, "[rest, 4]", "expected 3 entries"),
        ("region: dock", "region: dok", "charging.region: unknown region 'dok'; did you mean"),
        ("region: dock, ", "", "the key 'region' is missing"),
        ("below: 20%", "below: 20", "for a percentage, write 20%"),
        ("below: 20%", "below: 95%", "'below' is 95%; it must lie between 0% and 'until'"),
        ("wait: 60", "wait: -1", "-1 is negative"),
        ("shelves", "charging", "robots that go to charge; rename that region"),
    ],
)
def test_an_invalid_rest_or_charging_is_refused_with_its_cause(old, new, cause, tmp_path):
    assert cause in error_message(tmp_path, replaced(old, new, TEXT))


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
def test_a_policy_with_invalid_rest_fixed_or_charging_is_refused(change):
    document = json.loads((SAMPLES / "policy-5-relay.json").read_text())
    document["scenario"] |= change
    with pytest.raises(InputError, match=f"scenario.{next(iter(change))}"):
        Policy.from_json(json.dumps(document))


@pytest.mark.parametrize("law", ["open_loop", "proportional", "lmi"])
def test_a_law_that_only_controls_shares_refuses_fixed_head_counts(law):
    with pytest.raises(InputError, match="cannot keep fixed head counts"):
        swarm_tasks.design_policy(SHIFT, law)


def test_a_retarget_can_switch_between_fixed_counts_and_shares():
    fixed = retargeted(SHIFT, ["shelves=5", "packing=REST"], [1, 4, 2])
    assert (fixed.target_counts(20).tolist(), fixed.charging) == ([0, 15, 5], SHIFT.charging)
    assert retargeted(SHIFT, ["rest", "1", "1"], [1, 4, 2]).fixed == (0, 1, 1)
    shares = retargeted(fixed, ["dock=50%", "shelves=50%"], [1, 4, 2])
    assert (shares.rest, shares.target_counts(20).tolist()) == (None, [10, 0, 10])


def test_the_editor_keeps_rest_and_charging_when_names_and_counts_change(tmp_path):
    (tmp_path / "my.yaml").write_text(TEXT)
    original = ScenarioFile(tmp_path / "my.yaml")
    dock, packing, shelves = original.sketch.zones
    zones = [dock._replace(name="base"), packing._replace(target=5), shelves]
    original.save(original.sketch._replace(zones=zones), original.digest)
    saved = load_scenario(tmp_path / "my.yaml")
    assert (saved.robots, saved.fixed, saved.rest) == (10, (0, 5, 2), "base")
    assert saved.charging == Charging("base", 0.2, 0.9, 60)
