"""The policy and its file: old samples still load, and invalid files are refused."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.policies import row

from swarm_tasks.control.laws.paper import Proportional
from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.control.policy_file import MAX_BYTES
from swarm_tasks.errors import InputError, PolicyError
from swarm_tasks.scenario import Control, load_scenario

SAMPLES = Path(__file__).parents[1] / "samples"
LMI = (SAMPLES / "policy-1-lmi.json").read_text(encoding="utf-8")
RELAY = (SAMPLES / "policy-2-relay.json").read_text(encoding="utf-8")
BRAKING = (SAMPLES / "policy-3-relay.json").read_text(encoding="utf-8")
MISSING = object()


def changed(path, value, sample=LMI):
    """Returns the JSON text `sample` with the value at `path` replaced, or removed if MISSING."""
    document = parent = json.loads(sample)
    for step in path[:-1]:
        parent = parent[step]
    if value is MISSING:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return json.dumps(document)


def paths(value, path=()):
    """Yields the path of keys and indices to every value inside a JSON value."""
    if not isinstance(value, dict | list):
        return
    steps = value if isinstance(value, dict) else range(len(value))
    for step in steps:
        yield (*path, step)
        yield from paths(value[step], (*path, step))


@pytest.mark.parametrize(
    ("version", "law"),
    [
        *((1, law) for law in ("certified", "open_loop", "proportional", "lmi")),
        *((2, law) for law in ("certified", "relay")),
        (3, "relay"),
    ],
)
def test_each_sample_loads_and_is_saved_unchanged(version, law, tmp_path):
    sample = SAMPLES / f"policy-{version}-{law}.json"
    policy = load_policy(sample)
    expected = load_scenario(SAMPLES / "scenario-1.yaml")
    assert (policy.format, policy.law.name) == (version, law)
    assert policy.scenario.control.decide == ("on_arrival" if version == 1 else "on_the_way")
    robot = replace(expected.robot, max_acceleration=0.4 if version == 3 else 1.0)
    assert replace(policy.scenario, control=expected.control) == replace(expected, robot=robot)
    assert policy.rates([15, 0, 0, 5])[0] > 0  # out of the crowded region, into the emptiest
    policy.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(sample.read_text())


def test_the_sample_with_kinds_loads_with_its_places_and_doors():
    sample = SAMPLES / "policy-7-relay.json"
    policy = load_policy(sample)
    assert (policy.format, policy.scenario) == (7, load_scenario(SAMPLES / "mixed.yaml"))
    assert [len(edges) for edges in policy.law.too_narrow] == [0, 0, 2]
    assert json.loads(policy.to_json()) == json.loads(sample.read_text())


def test_the_sample_on_a_map_loads_with_its_floor():
    sample = SAMPLES / "policy-4-relay.json"
    policy, expected = load_policy(sample), load_scenario(SAMPLES / "on_a_map" / "flat.yaml")
    assert policy.format == 4 and replace(policy.scenario, ground=expected.ground) == expected
    assert policy.scenario.zones.ground.equals(expected.zones.ground)
    assert json.loads(policy.to_json()) == json.loads(sample.read_text())


@pytest.mark.parametrize(
    ("placed", "control", "version"),
    [
        (True, Control(), 2),
        (True, Control(decide="on_arrival"), 1),
        (False, Control(), 1),
        (False, Control(law="auto"), 2),
    ],
)
def test_a_policy_gets_format_2_only_if_an_old_agent_could_not_follow_it(placed, control, version):
    scenario = replace(row((0.5, 0.5), placed=placed), control=control)
    document = json.loads(Policy(Proportional(scenario)).to_json())
    assert document["format"] == version
    assert ("decide" in document["scenario"]["control"]) == (placed and version == 2)


def test_the_id_survives_serialisation_and_differs_between_policies():
    lab = replace(load_scenario("lab"), target=(0.1, 0.2, 0.3, 0.4))
    # Built by hand, a scenario may hold integers where a file gives floats.
    by_hand = replace(lab, robots=np.int64(12), initial=(1, 0, 0, 0))
    sent = Policy(Proportional(by_hand))
    received = Policy.from_json(sent.to_json())
    assert received.id == sent.id == Policy(Proportional(lab)).id
    assert np.array_equal(received.rates([5, 3, 2, 2]), sent.rates([5, 3, 2, 2]))
    assert Policy(Proportional(replace(lab, target=(0.2, 0.1, 0.3, 0.4)))).id != sent.id


SQUARE = [[0, 0], [4, 0], [4, 3], [0, 3]]
BAD_POLICIES = {
    "line 1: not JSON": LMI[:200],
    "expected an object": "[]",
    "limit of 16 MiB": LMI + " " * MAX_BYTES,
    "limit of 2,000,000 values": "[" + "[]," * 2_000_000 + "[]]",
    "20 levels of nesting": "[" * 100_000,
    "certificate: more than the limit": changed(
        ["certificate", "x"], json.loads("[" * 30 + "]" * 30)
    ),
    "version 8 is unknown": '{"format": 8, "anything": "else"}',
    "needs version 2": changed(["format"], 1, RELAY),
    "needs version 4": changed(["scenario", "obstacles"], [[[0, 0], [0.1, 0], [0, 0.1]]], BRAKING),
    "needs version 3": changed(["format"], 2, BRAKING),
    "decide: 'never' is unknown": changed(["scenario", "control", "decide"], "never", RELAY),
    "on_the_way needs a floor": changed(["scenario", "polygons"], None, RELAY),
    "needs lengths of": changed(["law", "lengths", 0], 0, RELAY),
    "needs a positive gain": changed(["law", "gain"], -1, RELAY),
    "version True is unknown": changed(["format"], True),
    "'format' is repeated": LMI.replace("{", '{"format": 1, ', 1),
    "'law' is missing": changed(["law"], MISSING),
    "unknown key 'extra'": changed(["scenario", "extra"], 1),
    "law: unknown key": changed(["law", "extra"], 1),
    "'NaN' is not finite": changed(["law", "gains", 0, 0], math.nan),
    "'1e999' is not finite": changed(["certificate", "x"], "huge").replace('"huge"', "1e999"),
    "9' is not finite": changed(["scenario", "robots"], "huge").replace('"huge"', "9" * 10**6),
    "rates that are not finite": changed(["law", "gains"], [[1e308, -1e308]] * 7),
    "law.name: 'magic' is unknown": changed(["law", "name"], "magic"),
    "has shape": changed(["law", "gains", 0], MISSING),
    "robots: 0.0 is too small": changed(["scenario", "robots"], 0),
    "robots: expected a finite number": changed(["scenario", "robots"], "20"),
    "the region 'no' is repeated": changed(["scenario", "regions", 0], "no"),
    "does not join two of the regions": changed(["scenario", "edges", 0, 0], "attic"),
    "an edge is repeated": changed(["scenario", "edges", 0], ["no", "007"]),
    "not strongly connected": changed(["scenario", "edges", 0], MISSING),
    "target: expected 4 entries": changed(["scenario", "target"], [1]),
    "target: expected shares": changed(["scenario", "target", 0], 0.2),
    "initial: expected shares": changed(["scenario", "initial"], [1, 0.5, -0.5, 0]),
    "overlap": changed(["scenario", "polygons", 1], SQUARE),
    "clockwise": changed(["scenario", "polygons", 0], SQUARE[::-1]),
    "max_speed: -1.0 is negative": changed(["scenario", "robot", "max_speed"], -1),
    "needs: the entry for 'no'": changed(["needs", "no"], ["no"]),
}


@pytest.mark.parametrize("cause", BAD_POLICIES)
def test_a_bad_policy_is_refused_with_the_cause(cause):
    with pytest.raises(PolicyError, match=cause) as caught:
        Policy.from_json(BAD_POLICIES[cause])
    assert len(str(caught.value)) < 300


@settings(max_examples=500)
@given(
    st.sampled_from([(text, path) for text in (LMI, RELAY) for path in paths(json.loads(text))]),
    st.sampled_from([MISSING, None, True, 0, -1, 1e308, 1e-320, 10**30, "", "no", [], [[]], {}]),
)
def test_any_one_change_is_refused_or_leaves_a_usable_policy(location, value):
    sample, path = location
    try:
        policy = Policy.from_json(changed(path, value, sample))
    except PolicyError:
        return
    rates = policy.rates([15, 0, 0, 5])
    assert np.isfinite(rates).all() and (rates >= 0).all()
    assert Policy.from_json(policy.to_json()).id == policy.id


def test_a_file_that_an_editor_has_reformatted_and_reencoded_still_loads(tmp_path):
    text = json.dumps(json.loads(LMI), indent=2, ensure_ascii=False, sort_keys=True)
    (tmp_path / "p.json").write_text(text, encoding="utf-16", newline="\r\n")
    assert load_policy(tmp_path / "p.json").id == Policy.from_json(LMI).id


@pytest.mark.parametrize("name", ["absent.json", "scenario-1.yaml", "."])
def test_the_error_for_a_file_that_is_not_a_policy_names_the_file(name):
    with pytest.raises(PolicyError, match="samples"):
        load_policy(SAMPLES / name)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        Policy.from_json(LMI).save(tmp_path / "p.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("counts", [[1, 2], [1, 2, 3, -1], [1, 2, 3, math.inf], "many"])
def test_rates_refuse_bad_counts(counts):
    with pytest.raises(InputError, match="counts"):
        Policy.from_json(LMI).rates(counts)
