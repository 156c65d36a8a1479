"""The analysis of runs with closed areas and blockages."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.bags import Script, by_the_law, certified, encode, grid

from swarm_tasks.analysis import analyze
from swarm_tasks.analysis.report import animation
from swarm_tasks.bags.messages import STRING
from swarm_tasks.drawing.colours import BARRIER
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.topics import (
    NO_CLOSURES,
    WARN,
    AccessReport,
    Heartbeat,
    ReportedBlockage,
    UnreachableRegion,
)

SPILL = NO_CLOSURES.with_order("spill", [1 + 1j, 2 + 1j, 2 + 2j, 1 + 2j])
DOOR = Blockage((4 + 1j, 4 + 2j, 4 + 3j), 0.05)
SHUT = AccessReport(
    blockages=(ReportedBlockage(DOOR, True, ("a", "b")),),
    closed_edges=(("r1", "r2"), ("r2", "r1")),
    unreachable=(UnreachableRegion("r2", 4 + 2j),),
)


def report(script, time, access):
    script.publish(time, script.topics.access, STRING, encode(STRING, access.to_json()))


@pytest.fixture(scope="module")
def shut_out(tmp_path_factory):
    """Returns a run with a spill from 2 s to 6 s, in which a robot turns back from a shut door."""
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0)
    notice = FaultCode.CUT_OFF.fault(region="r2")
    for time in range(-2, 21):
        robot = Heartbeat("b", "r2" if 1 <= time < 12 else "r1", moves=int(time >= 1))
        script.heartbeat(time, replace(robot, level=WARN, message=notice) if time == 12 else robot)
    for time, access in [(-2, AccessReport()), (2, AccessReport(SPILL)), (6, AccessReport())]:
        report(script, time, access)
    report(script, 10, SHUT)
    return analyze(script.write(tmp_path_factory.mktemp("run") / "bag"))


def test_the_verdict_explains_a_missed_target_by_the_region_the_place_and_the_times(shut_out):
    verdict = shut_out.verdict()
    assert "1 of 2 robots misplaced at the end, when r2 was cut off" in verdict
    assert "a blockage at (4, 2) cuts off r2 (from 10 s to the end)" in verdict
    [closure] = shut_out.summary["closures"]
    assert (closure["name"], closure["start"], closure["end"]) == ("spill", 2, 6)


def test_a_robot_that_turns_back_has_made_no_move_and_was_not_carried(shut_out):
    events = [(event.time, event.kind) for event in shut_out.metrics.run.events]
    assert events[1:] == [
        (2, "closed"),
        (6, "reopened"),
        (10, "blockage"),
        (10, "cut off"),
        (12, "turned back"),
    ]
    assert shut_out.summary["moves"] == 1


def test_the_animation_shows_each_barrier_only_while_it_exists(shut_out, tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "_TUNING", replace(animation._TUNING, frames=6))
    has_barrier = []
    with Image.open(shut_out.save_gif(tmp_path / "replay.gif")) as gif:
        for frame in range(6):  # at 0, 4, 8, 12, 16 and 20 s
            gif.seek(frame)
            pixels = np.array(gif.convert("RGB"))
            has_barrier.append((pixels == list(bytes.fromhex(BARRIER[1:]))).all(axis=-1).any())
    assert has_barrier == [False, True, False, True, True, True]


@pytest.mark.parametrize("recorded", ["nothing", "access", "heartbeats"])
def test_robots_that_stay_behind_a_shut_door_have_not_disobeyed_the_law(tmp_path, recorded):
    keys = {"blockages": (DOOR,)} if recorded == "heartbeats" else {}
    policy = certified(grid([5, 5], placed=False), gain=1.0)
    script = by_the_law(policy, [10, 0], end=20, rate_factor=0, **keys)
    if recorded == "access":
        report(script, -1, SHUT)
    summary = analyze(script.write(tmp_path / "bag")).summary
    is_explained = recorded != "nothing"
    assert summary["follows_law"] == is_explained
    assert summary["stretches"][0]["unchecked_time"] == (20 if is_explained else 0)
    assert any("leaves out 20 s" in note for note in summary["notes"]) == is_explained


def test_the_law_is_still_checked_beside_an_area_that_closes_no_edge(tmp_path):
    policy = certified(grid([5, 5], placed=False), gain=1.0)
    script = by_the_law(policy, [10, 0], end=20, rate_factor=0)
    report(script, -1, AccessReport(SPILL))
    assert not analyze(script.write(tmp_path / "bag")).summary["follows_law"]
