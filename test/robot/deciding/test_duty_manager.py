"""Robots that are out of order, busy, withdrawn or charging, and the robots that replace them."""

import numpy as np
import pytest
from support.swarms import QUICK, Watched, rooms

from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.deciding.duty_manager import DUTY_TUNING
from swarm_tasks.robot.deciding.local_counts import CountSnapshot, rates_out
from swarm_tasks.scenario import Charging
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import Conditions
from swarm_tasks.topics import Duty


def with_spares(law="relay", **changes):
    """Returns a swarm whose target is one robot in c and two spares in a."""
    return Watched(rooms(None, 0, 1, robots=3, robot=QUICK, law=law, **changes))


def run_until_at_work(swarm):
    """Runs until the swarm is at rest. Returns the index of the robot in c."""
    assert swarm.run(90, swarm.at_rest)
    swarm.driven[:] = 0
    return next(i for i, agent in enumerate(swarm.agents) if agent.region == "c")


def is_staffed(swarm, without):
    """Returns a condition: the last region holds one robot, not counting robot `without`."""
    return lambda: swarm.standing(np.arange(len(swarm.agents)) != without)[-1] == 1


@pytest.mark.parametrize("law", ["relay", "certified"])
def test_with_one_robot_for_each_room_the_other_robot_goes_if_the_first_ones_motors_fail(law):
    swarm = Watched(rooms(1, 1, law=law), poses=[(0.5, 0.7, 0), (0.5, 2.3, 0)])
    first = swarm.run_until_departure()
    swarm.faults[first] = faults.DeadMotors()
    assert swarm.run(30, lambda: swarm.agents[first].halt)
    assert swarm.run(90, is_staffed(swarm, first))
    assert (swarm.agents[first].duty_manager.duty, swarm.agents[first].task) == (
        Duty.OUT_OF_ORDER,
        "",
    )
    del swarm.faults[first]
    assert swarm.run(60, swarm.at_rest) and swarm.world.contacts == 0


@pytest.mark.parametrize("law", ["relay", "certified"])
def test_a_spare_replaces_a_robot_that_fails_on_its_trip(law):
    swarm = with_spares(law)
    assert swarm.run(60, lambda: swarm.standing()[1])
    first = int(swarm.world.poses[:, 0].argmax())
    swarm.faults[first] = faults.SilentPose()
    assert swarm.run(60, is_staffed(swarm, first))
    assert (swarm.counts(), swarm.agents[first].region) == ([1, 0, 1], None)
    del swarm.faults[first]
    assert swarm.run(90, swarm.at_rest)


def test_a_faulty_robot_at_its_task_is_replaced_only_after_the_longer_timeout():
    swarm = with_spares()
    worker = run_until_at_work(swarm)
    swarm.faults[worker] = faults.SilentPose()
    swarm.run(DUTY_TUNING.fault_timeout_at_task - 1)
    assert swarm.counts() == [2, 0, 1] and not swarm.driven.any()
    assert swarm.run(60, is_staffed(swarm, worker))


@pytest.mark.parametrize("cause", [FaultCode.NOT_ENABLED.summary, FaultCode.STALE_COUNTS.summary])
def test_a_fault_that_all_robots_share_changes_no_counts(cause):
    swarm = with_spares()
    swarm.run_until_departure(1.0)
    if cause == FaultCode.STALE_COUNTS.summary:
        swarm.faults = dict.fromkeys(range(len(swarm.agents)), faults.LostLink())
    for agent in swarm.agents:
        agent.on_enabled(swarm.now, cause != FaultCode.NOT_ENABLED.summary)
    swarm.run(2)
    before = swarm.counts()
    swarm.run(DUTY_TUNING.fault_timeout_at_task + 10)
    assert (swarm.counts(), {agent.halt for agent in swarm.agents}) == (before, {cause})


def test_a_robot_that_is_boxed_in_warns_and_is_replaced():
    swarm = with_spares()
    first = swarm.run_until_departure(0.05)
    swarm.faults[first] = faults.BlindScanner(0.13)  # an obstacle in every direction
    assert swarm.run(60, lambda: FaultCode.NO_PROGRESS.summary in swarm.agents[first].warning)
    assert swarm.run(70, is_staffed(swarm, first))
    assert swarm.agents[first].warning == "gave up on reaching c"


@pytest.mark.parametrize("law", ["relay", "certified"])
def test_busy_robots_stay_and_idle_robots_move(law):
    swarm = Watched(rooms(3, 2, robot=QUICK, law=law))
    for agent in swarm.agents[:3]:
        agent.duty_manager.on_busy(True)
    assert swarm.run(60, swarm.at_rest)
    assert [agent.decider.moves for agent in swarm.agents[:3]] == [0, 0, 0]


@pytest.mark.parametrize("law", ["relay", "certified"])
def test_idle_robots_carry_the_whole_flow_up_to_max_rate(law):
    policy = rooms(19, 1, law=law, length=6.0)
    regions = ("a", RelayValues(20, 0, 6.0)), ("b", RelayValues(0, 0, 0.0))

    def flow(held):
        return (20 - held) * rates_out(policy, "a", CountSnapshot(regions, 20, held), False).sum()

    assert flow(15) == pytest.approx(flow(0)) and flow(0) > 0
    assert flow(19) == pytest.approx(min(flow(0), policy.scenario.control.max_rate))


def test_a_robot_that_becomes_busy_on_a_trip_stops_and_counts_where_it_is():
    swarm = Watched(rooms(0, 1, robot=QUICK), poses=[(0.5, 1.5, 0)])
    swarm.run_until_departure()
    (agent,) = swarm.agents
    agent.duty_manager.on_busy(True)
    swarm.run(20)
    assert (agent.region, agent.state, swarm.driven[0] < 0.3) == ("a", "serving", True)
    agent.duty_manager.on_busy(False)
    assert swarm.run(60, swarm.at_rest)


def test_a_spare_fills_in_for_a_robot_until_it_is_restored():
    swarm = with_spares()
    worker = run_until_at_work(swarm)
    swarm.agents[worker].on_orders(swarm.now, 1)
    assert swarm.run(60, is_staffed(swarm, worker))
    assert (swarm.counts(), swarm.driven[worker]) == ([1, 0, 1], 0)
    swarm.agents[worker].on_orders(swarm.now, 2)
    swarm.agents[worker].on_orders(swarm.now, 1)  # an old order that arrives late
    assert swarm.run(60, swarm.at_rest)


@pytest.mark.parametrize("wait", [0.0, 120.0])
def test_a_charging_robot_does_not_count_and_may_first_wait_for_its_replacement(wait):
    policy = rooms(None, 0, 1, robots=3, robot=QUICK, charging=Charging("a", 0.2, 0.25, wait))
    swarm = Watched(policy, conditions=Conditions(battery_life=2400))
    swarm.batteries.levels[:] = 1
    worker = run_until_at_work(swarm)
    agent, swarm.batteries.levels[worker] = swarm.agents[worker], 0.19
    assert swarm.run(60, lambda: agent.task == "charging")
    assert agent.region is None and is_staffed(swarm, worker)() == bool(wait)
    assert swarm.run(120, lambda: agent.task == "a")
    assert swarm.batteries.levels[worker] > 0.2499 and swarm.run(30, swarm.at_rest)


@pytest.mark.parametrize(("wait", "level"), [(20, 0.19), (3600, 0.1032)])
def test_without_a_spare_charging_is_postponed_until_the_wait_or_the_reserve_runs_out(wait, level):
    swarm = Watched(rooms(None, 0, 1, robots=1, robot=QUICK, charging=Charging("a", wait=wait)))
    swarm.batteries.levels[:] = 1
    agent = swarm.agents[run_until_at_work(swarm)]
    swarm.batteries.levels[:] = level
    swarm.run(20)
    assert agent.region == "c" and swarm.run(6, lambda: agent.task == "charging")


def test_of_two_robots_that_run_low_together_only_one_takes_the_one_spare():
    swarm = Watched(rooms(None, 2, robots=3, robot=QUICK, charging=Charging("a", wait=600)))
    swarm.batteries.levels[:] = 1
    assert swarm.run(60, swarm.at_rest)
    swarm.batteries.levels[[agent.region == "b" for agent in swarm.agents]] = 0.19
    assert not swarm.run(70, lambda: swarm.standing()[1] < 2)
    assert sorted(agent.task for agent in swarm.agents) == ["b", "b", "charging"]


def test_a_busy_robot_ends_its_job_before_it_goes_to_charge():
    swarm = with_spares(charging=Charging("a"))
    worker = run_until_at_work(swarm)
    agent = swarm.agents[worker]
    agent.duty_manager.on_busy(True)
    swarm.batteries.levels[worker] = 0.1
    swarm.run(15)
    assert (agent.task, agent.region) == ("c", "c")
    agent.duty_manager.on_busy(False)
    assert swarm.run(1, lambda: agent.task == "charging")


def test_a_flat_battery_stops_the_motors():
    swarm = Watched(rooms(0, 1, robot=QUICK, charging=Charging("b")), poses=[(0.5, 1.5, 0)])
    swarm.run_until_departure()
    swarm.batteries.levels[:] = 0
    swarm.run(10)
    assert swarm.driven[0] < 0.7 and swarm.agents[0].in_doubt
