"""Parts that fail but keep publishing are detected, and normal operation raises no alarm."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.driving import scenario_on, two_rooms
from support.swarms import BURGER, QUICK, START, Watched, rooms, single_robot

from swarm_tasks.design import design_policy
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.scenario import Control, Robot
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import Conditions

EXACT = Conditions(noise=0.0)


class OnlyTurning(faults.FrozenPose):
    """The position is frozen, while a gyroscope still updates the heading."""

    def pose(self, now, pose):
        return super().pose(now, pose)._replace(yaw=pose.yaw)


FAULTS = {
    "only turning": (OnlyTurning, FaultCode.NOT_FOLLOWING.summary),
    "frozen": (faults.FrozenPose, FaultCode.NOT_FOLLOWING.summary),
    "turned round": (lambda: faults.ShiftedPose(yaw=math.pi), FaultCode.WRONG_WAY.summary),
    "turned aside": (lambda: faults.ShiftedPose(yaw=math.pi / 2), FaultCode.WRONG_WAY.summary),
    "dead motors": (faults.DeadMotors, FaultCode.NOT_FOLLOWING.summary),
}


@pytest.mark.parametrize(
    ("robot", "moving"),
    [(BURGER, True), (QUICK, True), (QUICK, False)],
    ids=["burger", "quick", "quick from rest"],
)
@pytest.mark.parametrize("name", FAULTS)
def test_the_commands_alone_reveal_a_fault_within_a_metre_and_the_robot_resumes_later(
    name, moving, robot
):
    make_fault, cause = FAULTS[name]
    swarm, agent = single_robot(robot, "none")
    if moving:
        swarm.run_until_departure()
    swarm.faults[0] = make_fault()
    assert swarm.run(20, lambda: agent.in_doubt)
    swarm.run(45)
    assert (agent.halt, agent.region, swarm.driven[0] < 1) == (cause, None, True)
    del swarm.faults[0]
    assert swarm.run(90, swarm.at_rest)


@pytest.mark.parametrize(
    ("fault", "options", "cause"),
    [
        (faults.DeadMotors, {}, FaultCode.DISOBEYED.summary),
        (faults.DeadMotors, {"sensing": "none", "odometry": True}, FaultCode.DISOBEYED.summary),
        (faults.FrozenPose, {"sensing": "none", "odometry": True}, FaultCode.FROZEN.summary),
        (faults.SlippingWheels, {}, FaultCode.SLIPPED.summary),
        (faults.FrozenScanner, {}, FaultCode.SLIPPED.summary),
        (faults.SlippingWheels, {"sensing": "none", "odometry": True}, FaultCode.SLIPPED.summary),
    ],
)
def test_a_scan_or_wheel_odometry_identifies_the_failed_part(fault, options, cause):
    swarm, agent = single_robot(**options)
    swarm.run_until_departure()
    swarm.faults[0] = fault()
    swarm.run(25)
    assert agent.halt == cause
    assert math.dist(swarm.senses[0].pose[:2], swarm.world.poses[0, :2]) < 1
    del swarm.faults[0]
    assert swarm.run(90, swarm.at_rest)


@pytest.mark.parametrize("parked", [False, True])
def test_a_jump_that_the_walls_refute_halts_the_robot_until_the_pose_returns(parked):
    swarm, agent = single_robot(QUICK)
    if parked:
        assert swarm.run(60, swarm.at_rest)
    else:
        assert swarm.run_until_departure() == 0
    swarm.run(2 if parked else 0)
    swarm.driven[:] = 0
    swarm.faults[0] = faults.ShiftedPose(-1.5 if parked else 1.5, 0.6)
    swarm.run(45)
    assert (agent.halt, swarm.driven[0] < 0.5, agent.decider.moves) == (
        FaultCode.JUMPED.summary,
        True,
        1,
    )
    del swarm.faults[0]
    assert swarm.run(60, swarm.at_rest)


@pytest.mark.parametrize("turning_for", [0.2, 0.8])
def test_a_jump_along_a_corridor_in_mid_turn_is_not_taken_for_a_carry(turning_for):
    """The side walls fit both positions, but the old position only with the current heading."""
    swarm = Watched(rooms(0, 1, robot=QUICK, length=9.0), poses=[(2.0, 0.6, 2.8)])
    assert swarm.run(30, lambda: abs(swarm.world.velocities[0, 1]) > 1)
    swarm.run(turning_for)
    swarm.faults[0] = faults.ShiftedPose(2.0)
    swarm.run(6)
    assert swarm.agents[0].halt == FaultCode.JUMPED.summary


def test_walls_that_are_scanned_only_after_a_jump_still_refute_a_carry():
    swarm, agent = single_robot(QUICK)
    swarm.run_until_departure()
    swarm.faults[0] = faults.BlindScanner(math.inf)
    swarm.run(1.5)
    swarm.driven[:] = 0
    swarm.faults[0] = faults.ShiftedPose(1.5, 0.6)
    swarm.run(45)
    assert (agent.halt, swarm.driven[0] < 0.5) == (FaultCode.JUMPED.summary, True)


@pytest.mark.parametrize("sensing", ["scan", "none"])
def test_the_pose_of_another_moving_body_halts_the_robot(sensing):
    swarm, agent = single_robot(QUICK, sensing)
    swarm.run_until_departure()

    def other():
        angle = max(swarm.now % 20 - 12, 0) * 0.3
        return Pose(2 + 0.8 * math.cos(angle), 1.5 + 0.8 * math.sin(angle), angle + math.pi / 2)

    swarm.faults[0] = faults.OtherBody(other)
    swarm.run(90)
    assert agent.in_doubt and swarm.driven[0] < 1


def test_after_a_short_loss_of_tracking_the_robot_resumes_its_trip():
    swarm, agent = single_robot(QUICK, "none")
    swarm.run_until_departure()
    swarm.faults[0] = faults.FrozenPose()
    assert swarm.run(5, lambda: agent.in_doubt)
    del swarm.faults[0]
    assert swarm.run(6, lambda: not agent.halt) and agent.trips_given_up == 0


def test_mujoco_wheel_odometry_agrees_with_the_scan_until_the_robot_is_blocked():
    pytest.importorskip("mujoco")
    swarm, agent = single_robot(simulator="mujoco")
    swarm.faults[0] = faults.OtherBody(lambda: Pose(*swarm.world.odometry[0].tolist()))
    swarm.run_until_departure(1.0)
    assert not swarm.alarms
    held = swarm.world.poses[0].copy()
    swarm.run(10, lambda: swarm.world.poses.__setitem__(0, held))
    assert agent.halt == FaultCode.SLIPPED.summary
    assert 0.3 < math.dist(swarm.world.odometry[0, :2], held[:2]) < 1


def test_a_base_with_a_dead_band_arrives():
    for band in (faults.DeadBand(0.13, 0.2), faults.DeadBand(0.19, 0.45)):
        swarm, _ = single_robot(QUICK)
        swarm.faults[0] = band
        assert swarm.run(60, swarm.at_rest) and not swarm.alarms


def test_a_base_with_a_dead_band_passes_a_narrow_door():
    scenario = replace(two_rooms(0.4), target=(0, 1), control=Control(max_rate=1), robot=QUICK)
    swarm = Watched(design_policy(scenario, "relay", search=False), poses=START)
    swarm.faults[0] = faults.DeadBand(0.19)
    assert swarm.run(90, swarm.at_rest) and not swarm.alarms


@pytest.mark.parametrize("value", [math.inf, 0.0])
def test_a_robot_with_a_blind_scanner_still_avoids_its_neighbour(value):
    scenario = replace(
        two_rooms(0.6, 1.5), robots=2, target=(0.5, 0.5), control=Control(max_rate=1)
    )
    policy = design_policy(scenario, "relay", search=False)
    swarm = Watched(policy, "both", poses=[(1.5, 1.5, 0), (3.7, 1.5, 0)])
    swarm.agents[1].duty_manager.on_busy(True)
    swarm.faults[0] = faults.BlindScanner(value)
    swarm.run(40)
    assert swarm.driven[0] > 1 and swarm.world.contacts == 0


def test_hits_within_the_robots_own_body_are_not_obstacles():
    swarm, _ = single_robot(Robot(radius=0.22))
    swarm.faults[0] = faults.DeckPosts(0.15)
    assert swarm.run(60, swarm.at_rest)


@pytest.mark.parametrize("sensing", ["scan", "none"])
@pytest.mark.parametrize("steps", [1, 30], ids=["at once", "by hand"])
def test_carrying_a_parked_robot_raises_no_alarm(sensing, steps):
    swarm, agent = single_robot(QUICK, sensing)
    swarm.run(60, swarm.at_rest)
    for pose in np.linspace(swarm.world.poses[0], (1.0, 2.2, 2.0), steps + 1)[1:]:
        swarm.world.poses[0] = pose
        swarm.run(0.1)
    assert swarm.run(4, lambda: agent.decider.moves == 2 or agent.region == "a")
    assert swarm.run(60, swarm.at_rest) and not swarm.alarms


@pytest.mark.parametrize("steps", [1, 20], ids=["at once", "by hand"])
def test_a_robot_that_is_carried_during_a_trip_halts_and_soon_resumes(steps):
    swarm, agent = single_robot(QUICK)
    swarm.run_until_departure(2.5)
    for pose in np.linspace(swarm.world.poses[0], (0.6, 2.4, 2.0), steps + 1)[1:]:
        swarm.world.poses[0] = pose
        swarm.run(0.1)
    assert swarm.run(6, lambda: agent.in_doubt) and swarm.run(8, lambda: not agent.halt)
    assert swarm.run(60, swarm.at_rest) and set(swarm.alarms) == {FaultCode.MOVED.summary}


def test_driving_by_task_software_raises_no_alarm():
    swarm, agent = single_robot(QUICK, odometry=True)
    swarm.run(60, swarm.at_rest)
    swarm.world.poses[0] = (6.0, 1.0, 0.0)
    agent.duty_manager.on_busy(True)
    swarm.run(3)
    for linear, angular in [(0.5, 1.0), (-0.3, 0.0), (0.0, 2.5), (0.3, -1.0)]:
        swarm.world.set_velocity(0, linear, angular)
        swarm.run(3.5)
    assert (swarm.driven[0] > 5, swarm.alarms, agent.halt) == (True, {}, "")


class Corrected(faults.Fault):
    """Imitates AMCL: every 0.25 m, the pose gets a new error of up to 0.2 m and 0.15 rad."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.last_fix = (0, 0)
        self.error = np.zeros(3)

    def pose(self, now, pose):
        if math.dist(pose[:2], self.last_fix) > 0.25:
            self.last_fix = pose[:2]
            self.error = self.rng.uniform(-0.15, 0.15, 3)
        return Pose(*(pose + self.error).tolist())


@pytest.mark.parametrize("robot", [BURGER, QUICK], ids=["burger", "quick"])
def test_ordinary_corrections_raise_no_alarm(robot):
    swarm = Watched(rooms(0, 0, 3, robot=robot, length=5.0), odometry=True)
    swarm.faults = {i: Corrected(i) for i in range(3)}
    swarm.run(90, swarm.at_rest)
    assert swarm.driven.min() > 5 and not swarm.alarms


def test_a_convoy_in_a_featureless_corridor_raises_no_alarm():
    ends = [((x, 0), (x + 12, 0), (x + 12, 0.9), (x, 0.9)) for x in (0, 12)]
    scenario = replace(scenario_on(*ends, robots=3, robot=QUICK), target=(0, 1))
    policy = design_policy(replace(scenario, control=Control(max_rate=5)), "relay", search=False)
    swarm = Watched(policy, poses=[(4 + k, 0.45, 0) for k in range(3)], conditions=EXACT)
    swarm.run(20)
    assert swarm.driven.min() > 4 and not swarm.alarms


def test_a_parked_robot_keeps_its_pose_when_its_odometry_restarts():
    swarm, agent = single_robot(sensing="none", conditions=EXACT)
    swarm.run(60, swarm.at_rest)
    swarm.run(1)
    swarm.driven[:] = 0
    swarm.faults[0] = faults.RestartedOdometry()
    swarm.run(20)
    assert (swarm.driven[0], agent.region, agent.halt) == (0, "b", "")
    assert agent.notice.startswith(FaultCode.RESTARTED.summary)
    swarm.publish(rooms(1, 0, length=4.0))
    assert swarm.run(60, swarm.at_rest)


def test_after_an_odometry_restart_during_a_trip_the_robot_halts_until_it_is_restored():
    swarm, agent = single_robot(sensing="none", conditions=EXACT)
    swarm.run_until_departure()
    swarm.faults[0] = faults.RestartedOdometry()
    swarm.run(90)
    assert (agent.halt, swarm.driven[0] < 0.4) == (FaultCode.JUMPED.summary, True)
    del swarm.faults[0]
    agent.on_orders(swarm.now, 2)
    swarm.run(0.5)
    assert swarm.run(60, swarm.at_rest)
