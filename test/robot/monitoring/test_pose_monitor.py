"""Parts that fail while they go on talking, and what must not be taken for a fault."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.driving import box, scenario_on, two_rooms
from support.swarms import BURGER, QUICK, Watched, rooms

from swarm_tasks.design import design_policy
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot import state
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.monitoring.scan_matching import stood_still
from swarm_tasks.robot.monitoring.tracking_check import TrackingCheck
from swarm_tasks.robot.sensing.scan_source import StampedScan
from swarm_tasks.robot.sensing.sensor_state import AmclSensorState, SensorState
from swarm_tasks.scenario import Control, Robot
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import Conditions

START = [(1.2, 1.5, 0.3)]
EXACT = Conditions(noise=0.0)


def lone(robot=BURGER, sensing="scan", **options):
    swarm = Watched(rooms(0, 1, robot=robot, length=4.0), sensing, poses=START, **options)
    return swarm, swarm.agents[0]


class OnlyTurning(faults.FrozenPose):
    """The place is frozen, while a gyroscope keeps the heading alive."""

    def pose(self, now, pose):
        return super().pose(now, pose)._replace(yaw=pose.yaw)


FAULTS = {
    "only turning": (OnlyTurning, state.NOT_FOLLOWING),
    "frozen": (faults.FrozenPose, state.NOT_FOLLOWING),
    "turned round": (lambda: faults.ShiftedPose(yaw=math.pi), state.WRONG_WAY),
    "turned aside": (lambda: faults.ShiftedPose(yaw=math.pi / 2), state.WRONG_WAY),
    "dead motors": (faults.DeadMotors, state.NOT_FOLLOWING),
}


@pytest.mark.parametrize(
    ("robot", "under_way"),
    [(BURGER, True), (QUICK, True), (QUICK, False)],
    ids=["burger", "quick", "quick from rest"],
)
@pytest.mark.parametrize("name", FAULTS)
def test_the_commands_alone_show_a_fault_within_a_metre_and_it_resumes(name, under_way, robot):
    (make, cause), (swarm, agent) = FAULTS[name], lone(robot, "none")
    if under_way:
        swarm.set_off()
    swarm.faults[0] = make()
    assert swarm.run(20, lambda: agent.in_doubt)
    swarm.run(45)
    assert (agent.halt, agent.region, swarm.driven[0] < 1) == (cause, None, True)
    del swarm.faults[0]
    assert swarm.run(90, swarm.at_rest)


@pytest.mark.parametrize(
    ("fault", "options", "cause"),
    [
        (faults.DeadMotors, {}, state.DISOBEYED),
        (faults.DeadMotors, {"sensing": "none", "odometry": True}, state.DISOBEYED),
        (faults.FrozenPose, {"sensing": "none", "odometry": True}, state.FROZEN),
        (faults.SlippingWheels, {}, state.SLIPPED),
        (faults.FrozenScanner, {}, state.SLIPPED),
        (faults.SlippingWheels, {"sensing": "none", "odometry": True}, state.SLIPPED),
    ],
)
def test_a_scan_or_a_second_pose_names_the_part(fault, options, cause):
    swarm, agent = lone(**options)
    swarm.set_off()
    swarm.faults[0] = fault()
    swarm.run(25)
    assert agent.halt == cause
    assert math.dist(swarm.senses[0].pose[:2], swarm.world.poses[0, :2]) < 1
    del swarm.faults[0]
    assert swarm.run(90, swarm.at_rest)


@pytest.mark.parametrize("parked", [False, True])
def test_a_pose_that_jumps_against_the_walls_halts_it_until_it_jumps_back(parked):
    swarm, agent = lone(QUICK)
    assert swarm.run(60, swarm.at_rest) if parked else swarm.set_off() == 0
    swarm.run(2 * parked)
    swarm.driven[:], swarm.faults[0] = 0, faults.ShiftedPose(-1.5 if parked else 1.5, 0.6)
    swarm.run(45)
    assert (agent.halt, swarm.driven[0] < 0.5, agent.decider.moves) == (
        state.JUMPED,
        True,
        1,
    )
    del swarm.faults[0]
    assert swarm.run(60, swarm.at_rest)


@pytest.mark.parametrize("turning_for", [0.2, 0.8])
def test_a_jump_along_a_corridor_in_mid_turn_is_not_taken_for_a_carry(turning_for):
    """The side walls fit either place, and the old one only with the heading that it has now."""
    swarm = Watched(rooms(0, 1, robot=QUICK, length=9.0), poses=[(2.0, 0.6, 2.8)])
    assert swarm.run(30, lambda: abs(swarm.world.velocities[0, 1]) > 1)
    swarm.run(turning_for)
    swarm.faults[0] = faults.ShiftedPose(2.0)
    swarm.run(6)
    assert swarm.agents[0].halt == state.JUMPED


def test_walls_that_are_seen_only_after_a_jump_still_show_that_it_was_no_carry():
    swarm, agent = lone(QUICK)
    swarm.set_off()
    swarm.faults[0] = faults.BlindScanner(math.inf)
    swarm.run(1.5)
    swarm.driven[:], swarm.faults[0] = 0, faults.ShiftedPose(1.5, 0.6)
    swarm.run(45)
    assert (agent.halt, swarm.driven[0] < 0.5) == (state.JUMPED, True)


@pytest.mark.parametrize("yaw", [1.1, -math.pi / 2, 2.4])
@pytest.mark.parametrize("cruise", [0, 1], ids=["while turning", "while driving straight"])
def test_a_turned_pose_shows_within_a_metre_in_winding_stop_and_go_traffic(yaw, cruise):
    following, pose, driven = TrackingCheck(QUICK, 0.6), Pose(0, 0, 0), 0.0
    seen = [pose] * 4
    spells = [(0.4, 0.0)] * 8 * cruise + [(0.4, 1.5)] * 7
    spells += ([(0.0, -1.5)] * 4 + [(0.4, -1.5)] * 6 + [(0.0, 1.5)] * 4 + [(0.4, 1.5)] * 6) * 9
    for tick, (speed, turn) in enumerate(spells):
        following.see(tick / 10, seen[-4].towards(seen[-3]))
        if following.fault():
            break
        following.tell(Velocity(speed, turn))
        pose = pose.compose(Pose(0, 0, turn / 20)).compose(Pose(speed / 10, 0, turn / 20))
        seen.append(pose.compose(Pose(0, 0, yaw * (tick > 3))))
        driven += speed / 10 * (tick > 3)
    assert following.fault() is FaultCode.WRONG_WAY and driven < 1


@pytest.mark.parametrize("sensing", ["scan", "none"])
def test_the_pose_of_another_body_halts_it_however_that_one_moves(sensing):
    swarm, agent = lone(QUICK, sensing)
    swarm.set_off()

    def other():
        way = max(swarm.now % 20 - 12, 0) * 0.3
        return Pose(2 + 0.8 * math.cos(way), 1.5 + 0.8 * math.sin(way), way + math.pi / 2)

    swarm.faults[0] = faults.OtherBody(other)
    swarm.run(90)
    assert agent.in_doubt and swarm.driven[0] < 1


@pytest.mark.parametrize("heard", [False, True], ids=["silent", "repeated"])
def test_a_gap_in_the_poses_is_no_sign_that_they_do_not_follow(heard):
    following = TrackingCheck(QUICK, 0.6)
    for tick in range(30):
        moving = tick < 20
        following.see(tick / 10, Pose(0.05 * moving, 0, 0), moving or heard)
        following.tell(Velocity(0.5, 0))
    assert bool(following.fault()) == heard


def test_after_a_short_loss_of_tracking_it_goes_on_and_keeps_its_place():
    swarm, agent = lone(QUICK, "none")
    swarm.set_off()
    swarm.faults[0] = faults.FrozenPose()
    assert swarm.run(5, lambda: agent.in_doubt)
    del swarm.faults[0]
    assert swarm.run(6, lambda: not agent.halt) and agent.trips_given_up == 0


def test_wheel_odometry_in_physics_agrees_with_the_scan_until_something_holds_the_robot():
    pytest.importorskip("mujoco")
    swarm, agent = lone(simulator="mujoco")
    swarm.faults[0] = faults.OtherBody(lambda: Pose(*swarm.world.odometry[0].tolist()))
    swarm.set_off(1.0)
    assert not swarm.alarms
    held = swarm.world.poses[0].copy()
    swarm.run(10, lambda: swarm.world.poses.__setitem__(0, held))
    assert agent.halt == state.SLIPPED
    assert 0.3 < math.dist(swarm.world.odometry[0, :2], held[:2]) < 1


def test_a_base_with_a_dead_band_arrives():
    for band in (faults.DeadBand(0.13, 0.2), faults.DeadBand(0.19, 0.45)):
        swarm, _ = lone(QUICK)
        swarm.faults[0] = band
        assert swarm.run(60, swarm.at_rest) and not swarm.alarms


def test_with_a_dead_band_it_creeps_through_a_narrow_door():
    scenario = replace(two_rooms(0.4), target=(0, 1), control=Control(max_rate=1), robot=QUICK)
    swarm = Watched(design_policy(scenario, "relay", search=False), poses=START)
    swarm.faults[0] = faults.DeadBand(0.19)
    assert swarm.run(90, swarm.at_rest) and not swarm.alarms


@pytest.mark.parametrize("value", [math.inf, 0.0])
def test_a_blind_scanner_is_not_an_empty_room(value):
    scenario = replace(
        two_rooms(0.6, 1.5), robots=2, target=(0.5, 0.5), control=Control(max_rate=1)
    )
    policy = design_policy(scenario, "relay", search=False)
    swarm = Watched(policy, "both", poses=[(1.5, 1.5, 0), (3.7, 1.5, 0)])
    swarm.agents[1].duty_manager.on_busy(True)
    swarm.faults[0] = faults.BlindScanner(value)
    swarm.run(40)
    assert swarm.driven[0] > 1 and swarm.world.contacts == 0


def test_hits_within_its_own_body_are_no_obstacles():
    swarm, _ = lone(Robot(radius=0.22))
    swarm.faults[0] = faults.DeckPosts(0.15)
    assert swarm.run(60, swarm.at_rest)


@pytest.mark.parametrize("sensing", ["scan", "none"])
@pytest.mark.parametrize("steps", [1, 30], ids=["at once", "by hand"])
def test_carrying_a_parked_robot_raises_no_alarm(sensing, steps):
    swarm, agent = lone(QUICK, sensing)
    swarm.run(60, swarm.at_rest)
    for pose in np.linspace(swarm.world.poses[0], (1.0, 2.2, 2.0), steps + 1)[1:]:
        swarm.world.poses[0] = pose
        swarm.run(0.1)
    assert swarm.run(4, lambda: agent.decider.moves == 2 or agent.region == "a")
    assert swarm.run(60, swarm.at_rest) and not swarm.alarms


@pytest.mark.parametrize("steps", [1, 20], ids=["at once", "by hand"])
def test_carried_in_mid_trip_it_stops_its_wheels_and_soon_goes_on(steps):
    swarm, agent = lone(QUICK)
    swarm.set_off(2.5)
    for pose in np.linspace(swarm.world.poses[0], (0.6, 2.4, 2.0), steps + 1)[1:]:
        swarm.world.poses[0] = pose
        swarm.run(0.1)
    assert swarm.run(6, lambda: agent.in_doubt) and swarm.run(8, lambda: not agent.halt)
    assert swarm.run(60, swarm.at_rest) and set(swarm.alarms) == {state.MOVED}


def test_its_task_software_may_drive_it_as_it_likes():
    swarm, agent = lone(QUICK, odometry=True)
    swarm.run(60, swarm.at_rest)
    swarm.world.poses[0] = (6.0, 1.0, 0.0)
    agent.duty_manager.on_busy(True)
    swarm.run(3)
    for linear, angular in [(0.5, 1.0), (-0.3, 0.0), (0.0, 2.5), (0.3, -1.0)]:
        swarm.world.set_velocity(0, linear, angular)
        swarm.run(3.5)
    assert (swarm.driven[0] > 5, swarm.alarms, agent.halt) == (True, {}, "")


class Corrected(faults.Fault):
    """Each 0.25 m, as AMCL does, the error becomes another of up to 0.2 m and 0.15 rad."""

    def __init__(self, seed):
        self.rng, self.at, self.error = np.random.default_rng(seed), (0, 0), np.zeros(3)

    def pose(self, now, pose):
        if math.dist(pose[:2], self.at) > 0.25:
            self.at, self.error = pose[:2], self.rng.uniform(-0.15, 0.15, 3)
        return Pose(*(pose + self.error).tolist())


@pytest.mark.parametrize("robot", [BURGER, QUICK], ids=["burger", "quick"])
def test_ordinary_corrections_raise_no_alarm(robot):
    swarm = Watched(rooms(0, 0, 3, robot=robot, length=5.0), odometry=True)
    swarm.faults = {i: Corrected(i) for i in range(3)}
    swarm.run(90, swarm.at_rest)
    assert swarm.driven.min() > 5 and not swarm.alarms


def test_the_end_of_a_wall_that_it_drives_along_is_no_sign_of_standing_still():
    def beside_a_wall(start, pose):
        angles = np.linspace(0.15, np.arctan2(0.25, start), 40)
        hits = np.column_stack((0.25 / np.tan(angles), np.full(40, 0.25)))
        return StampedScan(0.0, pose, lambda _: np.vstack((hits, behind)) + pose[:2], 3.5, 0.1)

    behind = [(3 * math.cos(angle), 3 * math.sin(angle)) for angle in np.arange(2.1, 4.2, 0.1)]
    ground = floor_of(scenario_on(box(-9, -9, 9, 0.25), box(9, -9, 18, 0.25))).whole
    before, after = beside_a_wall(-0.1, Pose(0, 0, 0)), beside_a_wall(-0.5, Pose(0.4, 0, 0))
    assert not stood_still(before, after, 0.4 - 0.1j, ground)


def test_a_convoy_in_a_corridor_that_looks_the_same_all_along_raises_no_alarm():
    ends = [((x, 0), (x + 12, 0), (x + 12, 0.9), (x, 0.9)) for x in (0, 12)]
    scenario = replace(scenario_on(*ends, robots=3, robot=QUICK), target=(0, 1))
    policy = design_policy(replace(scenario, control=Control(max_rate=5)), "relay", search=False)
    swarm = Watched(policy, poses=[(4 + k, 0.45, 0) for k in range(3)], conditions=EXACT)
    swarm.run(20)
    assert swarm.driven.min() > 4 and not swarm.alarms


def test_a_parked_robot_carries_its_frame_over_a_restart_of_its_driver():
    swarm, agent = lone(sensing="none", conditions=EXACT)
    swarm.run(60, swarm.at_rest)
    swarm.run(1)
    swarm.driven[:], swarm.faults[0] = 0, faults.RestartedOdometry()
    swarm.run(20)
    assert (swarm.driven[0], agent.region, agent.halt) == (0, "b", "")
    assert agent.notice.startswith(state.RESTARTED)
    swarm.publish(rooms(1, 0, length=4.0))
    assert swarm.run(60, swarm.at_rest)


def test_after_a_restart_in_mid_trip_it_stands_until_it_is_restored():
    swarm, agent = lone(sensing="none", conditions=EXACT)
    swarm.set_off()
    swarm.faults[0] = faults.RestartedOdometry()
    swarm.run(90)
    assert (agent.halt, swarm.driven[0] < 0.4) == (state.JUMPED, True)
    del swarm.faults[0]
    agent.on_orders(swarm.now, 2)
    swarm.run(0.5)
    assert swarm.run(60, swarm.at_rest)


def test_zero_from_motion_capture_is_no_pose():
    sensors = SensorState(odometry=False)
    sensors.on_pose(0.0, Pose(4, 1, 0))
    sensors.on_pose(2.0, Pose(0, 0, 0))
    assert (sensors.pose, sensors.fault(2.0)) == ((4, 1, 0), state.STALE_POSE)


def test_a_parked_robot_serves_for_ever_on_one_fix_however_its_odometry_flickers():
    sensors = AmclSensorState()
    sensors.on_pose(0.0, Pose(1, 1, 0))
    for k in range(3000):  # as far to and fro as 25 µm at 30 Hz make in two hours
        sensors.on_odometry(k, Pose(2 + 0.002 * (k % 2), 0, 0))
    sensors.on_odometry(3000, Pose(0, 0, 0))  # and then its driver restarts
    assert (sensors.fault(3000), sensors.pose) == ("", pytest.approx((1, 1, 0), abs=0.01))


@settings(max_examples=30)
@given(
    spells=st.lists(
        st.tuples(st.integers(1, 20), st.floats(0, 1), st.floats(-2.8, 2.8)), max_size=12
    ),
    lag=st.integers(0, 5),
    instant=st.booleans(),
    share=st.floats(0.5, 1),
)
def test_a_base_that_obeys_follows_any_commands_with_any_lag(spells, lag, instant, share):
    robot = Robot(max_speed=1.0)
    following, velocity, poses = TrackingCheck(robot, 0.6), np.zeros(2), [Pose(0, 0, 0)] * 7
    most = np.array([robot.max_acceleration, robot.max_turn_acceleration]) * (0.1 + 9 * instant)
    commands = [Velocity(*command) for steps, *command in spells for _ in range(steps)]
    for tick, command in enumerate(commands):
        following.see(tick / 10, poses[-2 - lag].towards(poses[-1 - lag]))
        assert not following.fault()
        following.tell(command)
        velocity = np.clip(command, velocity - most, velocity + most)
        way, turn = share * velocity / 10
        poses.append(poses[-1].compose(Pose(0, 0, turn / 2)).compose(Pose(way, 0, turn / 2)))
