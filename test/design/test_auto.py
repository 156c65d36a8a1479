"""Designing `relay`, and choosing between it and `certified`."""

import json
from dataclasses import replace

import pytest
from support.driving import box, scenario_on
from support.policies import row

from swarm_tasks import design_policy, fewest_moves
from swarm_tasks.cli import main
from swarm_tasks.design.forecast import Forecast
from swarm_tasks.scenario import Robot


def test_the_certificates_of_relay_and_certified_have_the_same_keys():
    relay, certified = (
        design_policy(row((0.5, 0, 0.5)), law).certificate for law in ("relay", "certified")
    )
    assert relay.keys() == certified.keys()
    assert relay["expected"].keys() == certified["expected"].keys()
    assert relay["expected"]["moves"] >= relay["fewest_moves"] == certified["fewest_moves"]
    assert relay["tolerated_latency"] >= 0.2


def test_edge_lengths_are_path_lengths_on_a_floor_and_1_without_a_floor():
    hook = ((2, 0), (8, 0), (8, 6), (2, 6), (2, 2), (4, 2), (4, 1), (2, 1))
    scenario = scenario_on(box(0, -5, 2, 1), hook, robot=Robot(radius=0.01))
    there, back = design_policy(scenario, "relay", search=False).law.lengths
    assert there == back == pytest.approx(5**0.5 + 5**0.5 + 2.39, abs=0.1)
    without_floor = replace(scenario, polygons=None)
    assert design_policy(without_floor, "relay", search=False).law.lengths.tolist() == [1, 1]


PASSAGE = """
robots: 12
grid: {rows: 1, columns: 5, cell: 4}
initial: {r1: 12}
target: {r1: 4, r5: 8}
"""
CROWDED_ROOMS = """
robots: 800
grid: {rows: 1, columns: 8, cell: 4}
initial: {r1: 800}
target: [100, 100, 100, 100, 100, 100, 100, 100]
robot: {radius: 0.01, max_speed: 10}
"""


def run_design_verb(text, tmp_path, capsys, *options):
    """Runs `swarm-tasks design` on the scenario `text`, and returns its output as one line."""
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    assert main(["design", str(path), *options]) == 0
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("text", "law"), [(PASSAGE, "relay"), (CROWDED_ROOMS, "certified")], ids=["passage", "rooms"]
)
def test_auto_chooses_the_better_law_and_gives_the_reason(
    text, law, tmp_path, capsys, brief_search
):
    data = json.loads(run_design_verb(text, tmp_path, capsys, "--law", "auto", "--json"))
    choice = data["choice"]
    [other] = {"relay", "certified"} - {law}
    assert data["law"] == choice["law"] == law and "expected" in data
    winning, losing = (choice[name]["worst"]["time"] for name in (law, other))
    assert f"{winning:.1f} against {losing:.1f} at worst" in choice["reason"]


@pytest.mark.parametrize(
    ("text", "advised"),
    [
        (PASSAGE, True),
        (PASSAGE + "control: {law: certified}", False),
        ("robots: 50\ngrid: {rows: 1, columns: 2, cell: 4}\ntarget: [10, 40]", False),
    ],
    ids=["a passage", "a law named", "two rooms"],
)
def test_relay_is_advised_only_if_no_law_was_named_and_relay_is_much_better(
    text, advised, tmp_path, capsys, brief_search
):
    printed = run_design_verb(text, tmp_path, capsys)
    assert "under certified" in printed
    assert ("relay would do much better" in printed) == advised


def choice_between(monkeypatch, certified, relay, robots):
    """Returns the law that `auto` chooses for two rooms, if the forecasts are as given.

    `certified` and `relay` each take a start and its fewest moves, and return a `Forecast`.
    """

    def forecast(law, time, start, effort, min_step):
        outcome = relay if law.name == "relay" else certified
        return outcome(start, fewest_moves(law.scenario, start))

    monkeypatch.setattr("swarm_tasks.design.auto.forecast", forecast)
    rooms = scenario_on(box(0, 0, 9, 9), box(9, 0, 18, 9), robots=robots)
    slow = replace(rooms, target=(0.5, 0.5), initial=(1.0, 0.0), robot=Robot(max_speed=0.05))
    return design_policy(slow, "auto", search=False).law.name


def finishes(settling_time, rest_time, waste=1.0):
    return lambda start, fewest: Forecast(settling_time, rest_time, waste * fewest, 1, 900.0, start)


def test_a_law_that_settles_first_but_places_the_last_robot_late_loses(monkeypatch):
    assert choice_between(monkeypatch, finishes(10, 800), finishes(30, 40), 100) == "relay"
    assert choice_between(monkeypatch, finishes(30, 40), finishes(10, 800), 100) == "certified"


def test_one_misplaced_robot_is_a_trial_even_if_the_swarm_counts_as_settled(monkeypatch):
    def loses_a_stray(start, fewest):
        is_stray = start.sum() == 100 and fewest == 1
        return finishes(0, 800 if is_stray else 35)(start, fewest)

    assert choice_between(monkeypatch, loses_a_stray, finishes(30, 40), 100) == "relay"


def test_a_run_that_is_cut_off_gets_no_credit_for_the_work_that_it_has_not_done(monkeypatch):
    def stalls(start, fewest):
        return Forecast(None, None, 0.0, 1, 60.0, start)

    assert choice_between(monkeypatch, stalls, finishes(50, 70, waste=1.2), 8) == "relay"
