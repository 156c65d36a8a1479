"""An agent runs only a law file that it was given, and stands still if the law fails."""

from dataclasses import replace

import pytest
from support.law_files import DIFFUSION, law_file, watched_law_file
from support.placeless import PlacelessSwarm
from support.policies import certified, row
from support.swarms import START, Watched, rooms

import swarm_tasks as st
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.laws.from_file import FileLaw
from swarm_tasks.design.from_file import retargeted_file_law
from swarm_tasks.errors import LawError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.datatypes import STOP

PAIR = row((0, 1), robots=2, initial=(1, 0), placed=False)


def unchecked_policy(scenario, path):
    """Returns a policy without the design's checks, and without the law's code."""
    return st.Policy(FileLaw(scenario.with_law("mine"), "mine", LawFile.read(path).digest, True))


def test_an_agent_runs_the_one_of_its_files_that_has_the_policys_digest(tmp_path):
    wanted = law_file(tmp_path, DIFFUSION)
    other, trace = watched_law_file(tmp_path, name="other")
    swarm = PlacelessSwarm(unchecked_policy(PAIR, wanted), "aa", laws=f"{other}, {wanted}")
    swarm.wait(lambda: swarm.counts() == [0, 2])
    assert not trace.exists()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (None, "the policy needs the law file mine.py with the digest"),
        ("edited", "designed with another version"),
        ("broken", "mine.py, line 1: ModuleNotFoundError"),
    ],
)
def test_without_a_working_copy_it_stands_still_and_says_why(given, cause, tmp_path):
    text = "import missing_on_this_robot\n" if given == "broken" else DIFFUSION
    station_file = law_file(tmp_path, text)
    edited, trace = watched_law_file(tmp_path / "robot", DIFFUSION)
    laws = {None: "", "edited": str(edited), "broken": str(station_file)}[given]
    swarm = PlacelessSwarm(certified((1, 0), robots=2, placed=False), "aa", laws=laws)
    swarm.wait(lambda: not swarm.agents[0].halt)
    swarm.publish(swarm.channels.policy, unchecked_policy(PAIR, station_file))
    swarm.run(10)
    assert swarm.moves() == 0 and not trace.exists()
    assert all(each.halt.code is FaultCode.NO_LAW and cause in each.halt for each in swarm.agents)
    swarm.publish(swarm.channels.policy, certified((0, 1), robots=2, placed=False))
    swarm.wait(lambda: swarm.counts() == [0, 2])


@pytest.mark.parametrize("failure", ["raise ValueError", "return float('nan')", "return [1, 2]"])
def test_a_driving_robot_stops_in_the_step_in_which_its_law_fails(failure, tmp_path):
    # The law fails once the robot counts in b and sees that a is empty, early in its trip.
    text = f"def signed_rate(source, destination):\n    if source.target:\n        {failure}\n"
    path = law_file(tmp_path, f"{text}    return 1\n")
    scenario = rooms(0, 1, length=4.0).scenario
    policy = unchecked_policy(scenario, path)
    with pytest.raises(LawError, match="needs the law file"):
        Watched(policy, poses=START)
    swarm = Watched(policy.with_code([LawFile.read(path)]), poses=START)
    [agent] = swarm.agents
    assert swarm.run(30, lambda: agent.decider.law_fault)
    assert agent.trips.travelling and agent.step(swarm.now) in (STOP, None)
    assert agent.halt.code is FaultCode.LAW_FAILED and "mine.py, line 3" in agent.halt
    swarm.run(1)
    swarm.driven[:] = 0
    swarm.run(5)
    assert agent.halt and not swarm.driven.any()


def test_a_retarget_keeps_the_law_and_needs_no_file_on_the_station(tmp_path):
    policy = unchecked_policy(PAIR, path := law_file(tmp_path, DIFFUSION))
    retargeted = retargeted_file_law(policy.law, replace(PAIR, target=(0.5, 0.5)))
    swarm = PlacelessSwarm(retargeted, "aa", laws=[str(path)])
    swarm.wait(lambda: swarm.counts() == [1, 1])


@pytest.mark.parametrize("form", ["{a},{b}", "{a} {b}", "['{a}', '{b}']", " {a}, {b}, "])
def test_the_parameter_takes_several_paths_that_may_hold_commas_and_spaces(form, tmp_path):
    a, b = law_file(tmp_path / "laws, new"), law_file(tmp_path, name="my other")
    files = GivenParameters({"laws": form.format(a=a, b=b)}).law_files()
    assert [file.path for file in files] == [a, b]
