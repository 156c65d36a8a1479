"""What `simulator`, `view` and `rviz` add to a plan."""

from pathlib import Path

import pytest
from support.floors import PLACELESS, scenario_file

from swarm_tasks.bringup.deployment_plan import station_plan
from swarm_tasks.bringup.lockstep_plan import in_lockstep
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.programs import Program
from swarm_tasks.errors import InputError


def by_executable(plan):
    return {process.executable: process for process in plan}


def test_each_simulators_default_scenario_is_small_enough_for_it():
    for simulator, robots in (("builtin", 500), ("turtlesim", 21), ("Gazebo", 21)):
        plan = simulation_plan(simulator=simulator)
        assert by_executable(plan)["swarm_design"].parameters["robots"] == robots
        assert not any(process.warning for process in plan if isinstance(process, Program))


@pytest.mark.parametrize("simulator", ["turtlesim", "gazebo"])
def test_only_the_bodies_change_with_the_simulator(simulator):
    builtin, other = (
        by_executable(
            simulation_plan(
                "lab", simulator=name, seed=1, avoid="poses", command="twist", speed="wall"
            )
        )
        for name in ("builtin", simulator)
    )
    assert builtin.keys() - other.keys() == {"swarm_sim"}
    for name in builtin.keys() & other.keys():
        assert other[name].parameters.pop("use_sim_time")
        assert other[name] == builtin[name]


@pytest.mark.parametrize("options", [{"simulator": "gazebo"}, {"host": "1-6"}])
def test_only_our_own_simulator_on_one_machine_runs_in_lockstep(options):
    assert in_lockstep(simulation_plan("lab")) and not in_lockstep(
        simulation_plan("lab", **options)
    )
    with pytest.raises(InputError, match="can only be 1 or wall"):
        simulation_plan("lab", speed="max", **options)


def test_under_gazebo_every_node_but_the_clock_follows_simulated_time(tmp_path):
    plan = simulation_plan(
        simulator="gazebo", bag=tmp_path / "b", view=True, rviz=True, folder=tmp_path
    )
    ours = [process for process in plan if not isinstance(process, Program)]
    assert len(ours) == 7
    assert [p.name for p in ours if not p.parameters.get("use_sim_time")] == ["swarm_clock"]
    assert not list(tmp_path.iterdir()), "planning must not write files"


def test_a_short_latency_shortens_the_period_of_the_clock_topic(tmp_path):
    quick = {"robots": 2, "grid": {"rows": 1, "columns": 2, "cell": 2}, "target": [1, 1]}
    plan = simulation_plan(
        scenario_file(tmp_path, quick | {"control": {"latency": 0.1}}), simulator="gazebo"
    )
    assert by_executable(plan)["swarm_clock"].parameters["period"] < 0.1 / 4


@pytest.mark.parametrize("simulator", ["turtlesim", "gazebo"])
@pytest.mark.parametrize(
    "option", [{"command": "goal"}, {"avoid": "scan"}, {"noise": "0.1"}, {"host": "1-5"}]
)
def test_options_of_the_builtin_simulator_are_refused_for_external_simulators(simulator, option):
    with pytest.raises(InputError, match=f"^{next(iter(option))}.* needs the built-in simulator"):
        simulation_plan(simulator=simulator, **option)


def test_regions_without_polygons_work_in_rviz_but_not_in_turtlesim(tmp_path):
    scenario = scenario_file(tmp_path, PLACELESS)
    assert "rviz2" in by_executable(simulation_plan(scenario, rviz="true"))
    with pytest.raises(InputError, match="turtlesim needs regions with polygons"):
        simulation_plan(scenario, simulator="turtlesim")


def test_a_station_passes_its_namespace_and_port_to_the_views():
    plan = by_executable(station_plan(scenario="lab", swarm="blue", view="on", port="9000", rviz=1))
    assert plan["swarm_view"].parameters == plan["swarm_markers"].parameters | {"port": 9000}
    assert plan["swarm_view"].parameters["swarm"] == "/blue"
    assert list(plan["rviz2"].files) == [Path(plan["rviz2"].arguments[1])]
    with pytest.raises(InputError, match="ask for the view too"):
        station_plan(scenario="lab", port="9000")


def test_robots_that_drive_to_goals_share_one_world_whichever_process_hosts_them():
    plan = simulation_plan("nine_regions", noise="0.01")
    (world,) = (process.parameters for process in plan if process.executable == "swarm_sim")
    assert (world["host"], world["command"], world["noise"]) == ("1-500", "goal", 0.01)
    assert sum(process.executable == "swarm_host" for process in plan) == 2
