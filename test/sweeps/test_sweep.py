"""The rows of a sweep are the runs that `simulate` and `demo` make, on any executor."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from support.manual import ROOT
from support.sweeps import LAW, InlineExecutor, fill_folder, law_that_does

import swarm_tasks as st
from swarm_tasks.analysis import Analysis
from swarm_tasks.cli import main
from swarm_tasks.sweeps.levels import steady_state_error
from swarm_tasks.sweeps.progress import SweepProgress
from swarm_tasks.sweeps.scheduler import Scheduler, Task


def sweep(**arguments):
    return st.sweep("two.yaml", **{"duration": 40, "executor": InlineExecutor()} | arguments)


def printed_json(capsys, *words):
    main([*map(str, words), "--json"])
    return json.loads(capsys.readouterr().out)


def test_a_rows_seed_repeats_its_run_in_simulate(capsys):
    row = sweep(law="mine.py", vary={"count_delay": 1}, runs=3, seed=5).runs[-1]
    words = ["two.yaml", "--law", "mine.py", "--count-delay", 1, "--runs", 1]
    alone = printed_json(capsys, "simulate", *words, "--seed", 7, "--duration", row["time_limit"])
    assert (row["law"], row["seed"], row["moves"]) == ("mine", 7, alone["moves"])
    assert row["settling_time"] == pytest.approx(alone["settling_time"], abs=1e-6)


def test_the_released_columns_are_kept_and_the_manual_describes_each():
    released = yaml.safe_load((ROOT / "test/released.yaml").read_text(encoding="utf-8"))["sweep"]
    result = sweep(runs=1)
    actual = (dir(result), result.runs[0], result.summary[0], result.to_data())
    for names, present in zip(released.values(), actual, strict=True):
        assert set(names.split()) <= set(present)
    manual = (ROOT / "docs/sweeps.md").read_text(encoding="utf-8")
    assert [column for column in result.runs[0] if f"`{column}`" not in manual] == []


def test_the_papers_laws_peak_at_max_rate_unless_they_run_as_published():
    [scaled], [published] = (sweep(runs=1, as_published=flag).runs for flag in (False, True))
    # With all robots in r1, the published rate out of it is x*(r2) · y(r1) = 2/3.
    assert (published["peak_rate"], published["rate_scale"]) == (pytest.approx(2 / 3, 1e-3), 1)
    assert (scaled["peak_rate"], scaled["rate_scale"]) == pytest.approx((0.5, 0.75), 1e-3)
    assert scaled["law"] == published["law"] == "proportional"


def test_the_default_time_limit_is_the_same_for_a_quick_and_a_slow_law():
    Path("slow.py").write_text(LAW.replace("3", "0"))
    quick, slow = sweep(law=["relay", "slow.py"], runs=1, duration=None).runs
    assert quick["time_limit"] == slow["time_limit"] >= 30 * quick["shortest_time"]
    assert (quick["status"], slow["status"], slow["settling_time"]) == (
        "settled",
        "unsettled",
        None,
    )
    assert (quick["steady_state_error"], slow["steady_state_error"]) == (0, pytest.approx(2 / 3))


def test_a_swarm_that_never_rests_does_not_settle_by_chance():
    result = sweep(law="open_loop", runs=20, duration=100)
    policy = st.design_policy(st.load_scenario("two.yaml"), "open_loop_scaled")
    lucky = [st.simulate(policy, [3, 0], 100, seed=seed, latency=0.4) for seed in range(1, 6)]
    assert any(run.settling_times[0] < 100 for run in lucky)
    assert {run["status"] for run in result.runs} == {"unsettled"}
    # Independent robots make a binomial count, for which E|n − 1| / 3 is 16/81.
    errors = [run["steady_state_error"] for run in result.runs]
    assert np.mean(errors) == pytest.approx(16 / 81, abs=0.04)


def test_the_steady_state_error_is_a_time_average_that_keeps_the_last_counts():
    times, counts = np.array([0, 80, 90.0]), np.array([[4, 0], [3, 1], [2, 2]])
    expected = (5 * 2 + 10 * 1 + 10 * 0) / 25 / 4
    error = steady_state_error(times, counts, np.array([2, 2]), time_limit=100)
    assert error == pytest.approx(expected, abs=0.002)


def test_a_law_that_cannot_be_designed_for_one_cell_fails_only_there():
    result = sweep(vary={"target": [[1, 2], [0, 3]]}, runs=2)
    assert [run["status"] for run in result.runs] == ["settled", "settled", "failed", "failed"]
    assert result.failed[0]["error"].startswith("the design failed: the law proportional needs")


@pytest.mark.slow
def test_a_worker_that_dies_fails_only_its_own_run_and_no_process_is_left():
    Path("dies.py").write_text(law_that_does("os.kill(os.getpid(), 9)", within="jump_process"))
    before = psutil.Process().children()
    result = sweep(law=["dies.py", "relay"], robots=9, runs=1, executor=None, jobs=1)
    dies, relay = result.runs
    assert dies["error"] == "the worker was killed by SIGKILL"
    assert [relay] == sweep(law="relay", robots=9, runs=1).runs
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_two_jobs_give_the_same_rows():
    Path("script.py").write_text(
        "import json, swarm_tasks\n"
        "print(json.dumps(swarm_tasks.sweep('two.yaml', runs=8, duration=40, jobs=2).runs))\n"
    )
    assert json.loads(subprocess.check_output([sys.executable, "script.py"])) == sweep(runs=8).runs


def test_a_law_runs_as_it_was_at_the_start_even_where_its_file_is_missing():
    Path("gone.py").write_text(LAW)
    [row] = sweep(law="gone.py", runs=1, progress=lambda _: Path("gone.py").unlink(True)).runs
    assert row["settling_time"] == sweep(law="mine.py", runs=1).runs[0]["settling_time"] > 0


def test_an_executor_that_is_shut_down_gives_failed_rows():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    assert "cannot schedule new futures" in sweep(runs=1, executor=executor).runs[0]["error"]


def test_tasks_are_submitted_by_priority_and_never_more_than_the_limit():
    executor, results = InlineExecutor(), []
    scheduler = Scheduler(executor)
    for number in (3, 1, 4, 0, 2):
        record = lambda result: results.append((result, len(executor.calls)))  # noqa: E731
        scheduler.add(Task(abs, (number,), record, pytest.fail), priority=number)
    scheduler.run(2, lambda: None)
    assert results == [(0, 2), (1, 3), (2, 4), (3, 5), (4, 5)]


def test_progress_estimates_the_time_left_without_the_time_of_the_designs():
    lines, now = [], [0.0]
    progress = SweepProgress(lines.append, 110, earlier=10, alike=True, clock=lambda: now[0])
    for now[0] in np.arange(50, 100, 0.5):
        progress.count_run(failed=False)
        progress.show_if_due()
    assert "51 of 110 runs after 70 s, about 30 s left" in lines
    assert len(lines) < 30 and lines[-1] == "110 of 110 runs after 100 s"


@pytest.mark.slow
def test_a_run_with_bodies_is_the_demo_of_its_seed_even_in_a_thread(capsys, monkeypatch):
    monkeypatch.setattr(Analysis, "save", lambda *_: [])  # the demo's report takes seconds
    arguments = {"vary": [("count_loss", 0.3)], "runs": 1, "seed": 4}
    (jump, row), _ = fill_folder(
        Path("out"), "two.yaml", laws="mine.py", levels=["jump", "bodies"], **arguments
    )
    words = ["--policy", f"out/{row['policy']}", "--law", "mine.py", "--count-loss", 0.3]
    demo = printed_json(capsys, "demo", *words, "--seed", 4, "--no-ros", "--speed", "max")
    for key in ("settling_time", "settling_time_by_decision", "moves", "arrival_time", "distance"):
        assert row[key] == demo[key] is not None
    assert (row["dispatcher_time"], row["warnings"]) == (demo["dispatcher"]["time"], None)
    assert list(row) == list(jump) and jump["distance"] is None
    with ThreadPoolExecutor(1) as threads:
        assert sweep(law="mine.py", level="bodies", executor=threads, **arguments).runs == [row]


def test_a_law_that_raises_in_a_run_fails_it_with_or_without_bodies():
    Path("raises.py").write_text(
        LAW.replace("    return", "    assert source.count < 9\n    return")
    )
    levels = ["jump", "bodies"]
    result = sweep(law="raises.py", vary={"count_noise": 20}, level=levels, runs=1, duration=3)
    jump, bodies = (run["error"] for run in result.failed)
    assert jump.startswith("raises.py, line 2: AssertionError")
    assert bodies.startswith("the law failed: raises.py, line 2: AssertionError")


@pytest.mark.ros
@pytest.mark.slow
def test_real_nodes_run_from_a_thread_and_leave_nothing_behind(tmp_path, monkeypatch):
    pytest.importorskip("rclpy")
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    before = psutil.Process().children(recursive=True)
    with ThreadPoolExecutor(1) as threads:
        [row] = sweep(law="mine.py", level="nodes", runs=1, duration=60, executor=threads).runs
    assert (row["status"], row["error"], row["contacts"]) == ("settled", None, 0)
    assert row["moves"] >= row["fewest_moves"] == 2
    assert row["settling_time_by_decision"] < row["settling_time"] and row["distance"] > 1
    assert not list(scratch.glob("swarm_tasks_run_*"))
    assert set(psutil.Process().children(recursive=True)) <= set(before)


@pytest.mark.slow
def test_a_mixed_fleet_is_swept_with_bodies_but_not_as_a_jump_process():
    scenario = ROOT / "test" / "samples" / "two_kinds.yaml"
    with pytest.raises(st.InputError, match="use bodies for a mixed fleet"):
        st.sweep(scenario)
    kind = st.load_scenario(scenario).kinds[0]
    vary = {f"kinds.{kind.name}.max_speed": [0.4]}
    [run] = st.sweep(scenario, vary=vary, level="bodies", runs=1, jobs=1).runs
    assert run["settling_time"] and run["moves"] >= run["fewest_moves"] > 0
    assert (run["contacts"], run["steady_state_error"]) == (0, 0)
