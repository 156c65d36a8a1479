"""A user's law in `demo` and `analyze`, and imperfect counts in `demo`, without ROS."""

import json
import math

import pytest
from support.law_files import DIFFUSION, law_file, watched_law_file

import swarm_tasks as st
from swarm_tasks.analysis import Comparison
from swarm_tasks.bringup.deployment_plan import station_plan
from swarm_tasks.bringup.lockstep_plan import rest_time
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.cli import main

#: Robots without a floor arrive at once, and 150 of them make enough moves to check their law.
SCENARIO = """
robots: 150
regions: [a, b]
edges: [[a, b]]
initial: {a: 150}
target: {a: 15, b: 135}
control: {max_rate: 0.5, latency: 0.3}
"""


@pytest.fixture
def scenario(tmp_path):
    (path := tmp_path / "pair.yaml").write_text(SCENARIO)
    return path


def demo(*words):
    return main(["demo", *map(str, words), "--no-ros", "--speed", "max", "--seed", "1"])


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.slow
def test_a_demo_follows_the_law_and_its_bag_needs_the_file_only_for_that_check(scenario, tmp_path):
    path, trace = watched_law_file(tmp_path, DIFFUSION)
    assert demo(scenario, "--law", path, "--out", tmp_path / "run") == 0
    checked = json.loads((tmp_path / "run/summary.json").read_text())
    assert (checked["law"], checked["law_verdict"]) == ("mine", "followed")
    assert (checked["ended"], checked["peak_rate"]) == ("the swarm is at rest", 0.5)
    bag = tmp_path / "run/bag"
    assert not any(b"signed_rate" in file.read_bytes() for file in bag.iterdir())

    trace.unlink()
    unchecked = st.analyze(bag)
    summary = unchecked.summary
    assert (summary["law_verdict"], summary["follows_law"]) == ("not checked", None)
    assert all(summary[key] == checked[key] for key in ("converged", "settling_time", "moves"))
    assert "run analyze again with --law mine.py" in unchecked.verdict()
    unchecked.save(tmp_path / "report"), unchecked.save_tables(tmp_path / "tables")
    assert "not checked" in (tmp_path / "report/report.html").read_text()
    assert not trace.exists()

    edited, edited_trace = watched_law_file(tmp_path / "edited")
    assert "designed with another version" in st.analyze(bag, law=edited).verdict()
    assert st.analyze(bag, law=[edited, path]).summary["law_verdict"] == "followed"
    assert not edited_trace.exists()

    other = st.analyze(bag, law=path)
    other.summary["law_digest"] = "f" * 64
    comparison = Comparison({"first": unchecked, "second": other})
    laws = [group["law"] for group in comparison.summary["groups"]]
    assert laws == [f"mine ({summary['law_digest'][:8]})", "mine (ffffffff)"]
    assert "Peak rate" in comparison.verdict()


def test_a_saved_policy_runs_only_with_its_own_law_file(scenario, tmp_path):
    path, policy = law_file(tmp_path, DIFFUSION), tmp_path / "policy.json"
    st.design_policy(st.load_scenario(scenario), path, search=False).save(policy)
    for law, message in {
        "": "give mine.py too",
        law_file(tmp_path / "edited"): "designed with another version",
        "relay": "cannot change a saved policy",
    }.items():
        with pytest.raises(st.InputError, match=message):
            simulation_plan(policy=policy, law=law)
    hosts = [p for p in simulation_plan(policy=policy, law=path) if p.executable == "swarm_host"]
    assert [host.parameters["laws"] for host in hosts] == [str(path)]


def test_the_station_gets_the_absolute_path_of_the_law(scenario, tmp_path, monkeypatch):
    monkeypatch.chdir(law_file(tmp_path).parent)
    design, _ = station_plan(scenario=scenario, law="mine.py")
    assert design.parameters["law"] == str(tmp_path / "mine.py")


@pytest.mark.usefixtures("blank_figures")
def test_robots_follow_their_law_on_imperfect_counts_and_the_report_says_so(scenario, tmp_path):
    flags = ["--count-loss", "20%", "--count-delay", "0.5", "--count-noise", "2"]
    demo(scenario, "--law", "relay", *flags, "--duration", "8", "--out", tmp_path / "run")
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["law_verdict"] == "followed"
    assert summary["stretches"][0]["count_age"] is None
    [warning] = summary["warnings"]
    assert "20% lost, 0.5 s late, noise of 2 robots" in warning


def test_a_run_waits_for_delayed_counts_and_never_rests_on_noisy_ones(scenario):
    assert rest_time(simulation_plan(scenario, count_delay="5"), until_rest=True) == 3 + 5
    assert rest_time(simulation_plan(scenario, count_noise="0.1"), until_rest=True) == math.inf
