"""Kinds, places and priorities in a scenario file, and in an operator's new target."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scenario_files import error_message, load_text, replaced

from swarm_tasks.design import design_policy
from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.scenario import Kind, Robot, Scenario, apportion, retargeted

MIXED = """\
kinds:
  plain: {robots: 5}
  scout: {robots: 2, traits: [camera], radius: 0.2, max_speed: 0.5}
robot: {radius: 0.15, max_turn: 2}
regions: [dock, packing, inspection]
edges: [[dock, packing], [packing, inspection]]
initial: {dock: {plain: 5}, packing: {scout: 2}}
target:
  inspection: {camera: 2, any: 1}
  packing: 2
  dock: rest
priority: [inspection]
"""
ALIKE = """\
robots: 10
regions: [a, b, c]
edges: [[a, b], [b, c]]
target: {a: 2, b: 4, c: 4}
priority: [c]
"""


@pytest.fixture
def mixed(tmp_path):
    return load_text(tmp_path, MIXED)


def test_kinds_take_their_defaults_from_robot_and_sum_to_the_swarm(mixed):
    assert mixed.kinds == (
        Kind("plain", 5, (), Robot(0.15, max_turn=2)),
        Kind("scout", 2, ("camera",), Robot(0.2, 0.5, 2)),
    )
    assert (mixed.robots, mixed.control.law, mixed.priority) == (7, "relay", ("inspection",))
    assert [mixed.places_of(v) for v in range(3)] == [{}, {"any": 2}, {"camera": 2, "any": 1}]
    assert mixed.target_counts().tolist() == [2, 2, 3]
    radii = [mixed.for_kind(kind).robot.radius for kind in ("plain", "scout", "unknown")]
    assert radii == [0.15, 0.2, 0.2]
    assert Scenario.from_dict(mixed.to_dict()) == mixed


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("kinds:", "robots: 7\nkinds:"),
        ("plain: {robots: 5}", "plain: 5"),
        ("[camera]", "camera"),
        ("[camera]", "[camera, Camera]"),
        ("{camera: 2, any: 1}", "{Any: 1, CAMERA: '2', plain: 0}"),
        ("{camera: 2, any: 1}", "camera:2,any:1"),
        ("{camera: 2, any: 1}", "{camera:2, any:1}"),
        ("packing: 2", "packing: {any: 2}"),
        ("[inspection]", "Inspection"),
    ],
)
def test_other_spellings_give_the_same_scenario(mixed, tmp_path, old, new):
    assert load_text(tmp_path, replaced(old, new, MIXED)) == mixed


@pytest.mark.parametrize(
    ("initial", "counts", "regions"),
    [
        ("{dock: 7}", [[5, 2], [0, 0], [0, 0]], [0] * 7),
        ("{dock: 4, packing: 3}", [[4, 0], [1, 2], [0, 0]], [0, 0, 0, 0, 1, 1, 1]),
        ("[{scout: 1, any: 1}, 0, 5]", [[1, 1], [0, 0], [4, 1]], [0, 2, 2, 2, 2, 0, 2]),
        ("", [[3, 0], [2, 0], [0, 2]], [0, 0, 0, 1, 1, 2, 2]),
    ],
)
def test_a_bare_number_at_the_start_takes_any_kinds(tmp_path, initial, counts, regions):
    scenario = load_text(
        tmp_path, replaced("{dock: {plain: 5}, packing: {scout: 2}}", initial, MIXED)
    )
    assert scenario.initial_kind_counts().tolist() == counts
    assert scenario.initial_regions().tolist() == regions
    assert scenario.robot_kinds().tolist() == [0] * 5 + [1] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "camera: 2",
            "camrea: 2",
            "line 9: target.inspection: no kind has the trait 'camrea'; did",
        ),
        ("camera: 2", "camera: 2, Camera: 1", "the trait 'camera' is repeated"),
        ("camera: 2", "camera: 50%", "target.inspection.camera: expected a whole number"),
        ("dock: rest", "dock: 1", "sum to 6, but there are 7 robots; to keep spares"),
        ("dock: rest", "dock: 30%", "cannot stand beside shares or percentages"),
        (
            "{plain: 5}, packing: {scout: 2}",
            "{plain: 4}, packing: {scout: 3}",
            "3 robots of the kind 'scout', but there are 2",
        ),
        ("{plain: 5}", "{plain: 4}", "initial: the head counts sum to 6, but there are 7"),
        ("{scout: 2}", "{camera: 2}", "there is no kind 'camera'"),
        ("kinds:", "robots: 8\nkinds:", "it is 8, but the kinds have 7 robots (5 plain, 2 scout)"),
        ("robots: 2, ", "", "kinds.scout: the key 'robots' is missing"),
        ("max_speed", "speed", "did you mean 'max_speed'?"),
        ("  plain:", "  Scout:", "the kind 'scout' is repeated"),
        ("  plain:", "  any:", "reserved"),
        ("[camera]", "['a, b']", "is no name for a kind or a trait"),
        ("[inspection]", "[dock]", "priority: 'dock' takes the robots that are left over"),
        ("[inspection]", "[inspection, inspection]", "the region 'inspection' is repeated"),
        ("[inspection]", "[store]", "priority: unknown region 'store'"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    assert message in error_message(tmp_path, replaced(old, new, MIXED))


def test_traits_need_kinds_and_kinds_take_no_other_size(tmp_path):
    assert "has no 'kinds'" in error_message(tmp_path, replaced("a: 2", "a: {camera: 2}", ALIKE))
    assert "cannot be given 9" in error_message(tmp_path, MIXED, robots=9)


@pytest.mark.parametrize(
    ("size", "counts"), [(3, [0, 0, 3]), (7, [1, 2, 4]), (10, [2, 4, 4]), (20, [4, 8, 8])]
)
def test_a_priority_is_filled_first_and_the_rest_shrink_in_proportion(tmp_path, size, counts):
    assert load_text(tmp_path, ALIKE).target_counts(size).tolist() == counts
    assert load_text(tmp_path, ALIKE, robots=size).target_counts().tolist() == counts


def test_a_larger_swarm_keeps_its_larger_priority_when_robots_are_lost(tmp_path):
    assert load_text(tmp_path, ALIKE, robots=20).target_counts(14).tolist() == [2, 4, 8]


def test_each_kind_must_fit_where_it_starts(tmp_path):
    text = """\
kinds: {small: 1, big: {robots: 6, radius: 0.45}}
grid: {rows: 1, columns: 2, cell: 1.6}
initial: {r1: {big: 6}, r2: 1}
target: [3, 4]
"""
    assert "'r1' is too small for 6 robots of radius 0.45 m" in error_message(tmp_path, text)


@given(st.lists(st.integers(0, 30), min_size=4, max_size=4), st.permutations("abcd"), st.data())
def test_no_region_gets_a_robot_before_the_priorities_are_full(fixed, order, data):
    first = ["abcd".index(name) for name in order[: data.draw(st.integers(0, 4))]]
    priority = tuple("abcd"[v] for v in first)
    scenario = Scenario(1, tuple("abcde"), (), (), fixed=(*fixed, 0), rest="e", priority=priority)
    sizes = np.arange(sum(fixed) + 3)
    others = np.array([count * (v not in first) for v, count in enumerate(fixed)])
    for size, counts in zip(sizes, scenario.target_counts(sizes), strict=True):
        assert counts.sum() == size
        for region in first:
            assert counts[region] == min(size, fixed[region])
            size -= counts[region]
        if others.any():
            expected = apportion(others, min(size, others.sum()))
            assert (counts[:4] == expected)[others > 0].all()


def test_priorities_suit_the_laws_that_round_the_target(tmp_path):
    scenario = load_text(tmp_path, ALIKE)
    policy = design_policy(scenario, "certified", search=False)
    assert policy.format == 7
    assert policy.rates([1, 3, 3]).any() and not policy.rates([1, 2, 4]).any()
    with pytest.raises(ScenarioError, match="cannot fill some regions first"):
        design_policy(scenario, "proportional")


@pytest.mark.parametrize(
    "typed",
    [
        "packing=scout:1,any:2 dock=rest",
        "packing = scout: 1, any: 2, dock=rest",
        "packing={scout:1,any:2} dock=rest",
        "rest scout:1,any:2 0",
    ],
)
def test_retarget_takes_places_by_trait_and_the_fleet_as_it_is_counted(mixed, typed):
    counts = [[1, 0], [2, 0], [1, 3]]
    changed = retargeted(mixed, typed.split(), counts)
    assert [changed.places_of(v) for v in range(3)] == [{}, {"scout": 1, "any": 2}, {}]
    assert [kind.robots for kind in changed.kinds] == [4, 3]
    assert changed.initial_kind_counts().tolist() == counts
    assert Scenario.from_dict(changed.to_dict()) == changed


def test_retarget_keeps_replaces_or_clears_the_priority(mixed):
    def priority(typed, given):
        return retargeted(mixed, typed.split(), [5, 2, 0], given).priority

    assert priority("packing=3 dock=rest", None) == ("inspection",)
    assert priority("packing=3 inspection=rest", None) == ()
    assert priority("packing=3 dock=rest", ["Packing"]) == ("packing",)
    assert priority("packing=3 dock=rest", []) == ()
    with pytest.raises(InputError, match="cannot come first"):
        priority("packing=3 dock=rest", ["dock"])
    with pytest.raises(InputError, match="give them by kind"):
        retargeted(mixed, ["dock=rest"], [5, 1, 0])
