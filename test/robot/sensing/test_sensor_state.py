"""A single wrong sensor message does not change the state in which a robot ends its trip."""

import contextlib
import math
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.policies import certified
from support.swarms import QUICK, Watched, rooms
from support.transforms import planar

from swarm_tasks.errors import InputError
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.sensing.sensor_state import AmclSensorState, SensorState
from swarm_tasks.robot.sensing.transform_3d import Transform3D
from swarm_tasks.robot.sensing.transform_buffer import TransformBuffer

TO_B = certified((0, 1, 0), robots=1)
START, ZERO = Pose(1.0, 1.0, 0.0), Pose(0.0, 0.0, 0.0)
#: The origin of the wheel odometry, unless the odometry is the pose source.
ODOM = Pose(-2.0, 3.0, 1.0)
TICKS = 200  # the undisturbed robot has parked after about half of them


class Robot:
    """A single agent on an ideal base, which receives the messages of one pose source at 10 Hz."""

    def __init__(self, source, drive):
        origin = START if source == "odometry" else None
        self.sensors = (
            AmclSensorState() if source == "amcl" else SensorState(origin, odometry=bool(origin))
        )
        self.agent = Agent(np.random.default_rng(1), self.sensors, drive)
        self.source = source
        self.tf_buffer = TransformBuffer("tb")
        self.tick = 0
        self.pose = START
        self.velocity = STOP
        self.goal = None
        self.last_fix = None
        self.regions = []
        self.agent.on_policy(0.0, TO_B)
        self.agent.on_enabled(0.0, True)

    @property
    def now(self):
        return self.tick / 10

    def on_pose(self, pose):
        self.sensors.on_pose(self.now, pose)

    def on_odom(self, pose):
        self.sensors.on_odometry(self.now, pose)

    def on_tf(self, parent, child, pose, stamp=None, own=True, static=False):
        link = stamp or 100 + self.now, parent, child, Transform3D(*planar(*pose))
        self.tf_buffer.on_transforms(self.now, [link], own, static)
        with contextlib.suppress(InputError):
            if transform := self.tf_buffer.take_base_pose(
                self.now, "map", self.sensors.pose_source.timeout
            ):
                self.on_pose(transform.to_pose_2d())

    def publish_sensors(self):
        pose, wheels = self.pose, ODOM.inverse().compose(self.pose)
        if self.source == "odometry":
            self.on_pose(START.inverse().compose(pose))
            return
        self.on_odom(wheels)
        if self.source == "tf":
            if self.tick == 1:
                self.on_tf("base_footprint", "base_link", ZERO, static=True)
            if self.tick % 4 == 1:
                self.on_tf("map", "odom", ODOM)
            self.on_tf("odom", "base_footprint", wheels)
        elif (
            self.source != "amcl"
            or not self.last_fix
            or math.dist(pose[:2], self.last_fix[:2]) > 0.25
        ):
            self.last_fix = pose
            self.on_pose(pose)

    def step(self):
        agent = self.agent
        self.tick += 1
        self.publish_sensors()
        agent.on_size(self.now, 1)
        for region in agent.decider.counts.needed_regions:
            agent.on_count(self.now, region, int(region == agent.decider.region))
        command = agent.step(self.now)
        if isinstance(command, Velocity):
            self.velocity, self.goal = command, None
        self.goal = command if isinstance(command, Pose) else self.goal
        if self.goal:  # the navigator turns towards its goal, and then drives there
            x, y, _ = self.pose.inverse().compose(self.goal)
            bearing = math.atan2(y, x)
            turn = max(-1, min(3 * bearing, 1))
            speed = 0.2 if abs(bearing) < 0.3 else 0.0
            self.velocity = Velocity(speed, turn) if math.hypot(x, y) > 0.03 else STOP
        speed, turn = self.velocity
        self.pose = self.pose.compose(Pose(speed / 10, 0.0, turn / 10))
        self.regions.append(agent.region)

    def outcome(self, at=0, wrong=lambda robot: None):
        """Calls `wrong` after tick `at`, allows a minute to recover, and returns the end state."""
        while self.tick < max(TICKS, at + 30) or (self.tick < 800 and not self.is_parked()):
            if self.tick == at:
                wrong(self)
            self.step()
        agent = self.agent
        error = max(map(abs, self.pose.motion_to(self.sensors.pose)))
        return agent.state, agent.halt, agent.region, self.sensors.origin, error < 0.01

    def is_parked(self):
        return (self.agent.state, self.agent.region) == ("serving", "b")


@cache
def undisturbed(source, drive):
    robot = Robot(source, drive)
    outcome = robot.outcome()
    assert outcome[:3] == ("serving", "", "b") and outcome[-1] and robot.tick == TICKS
    return outcome


DRIVES = st.sampled_from(["velocity", "goal"])
MOMENTS = st.integers(0, TICKS - 30)
YAWS = st.floats(-math.pi, math.pi)
OUTLIERS = st.one_of(
    st.just(ZERO),
    st.builds(Pose, st.floats(-1, 6), st.floats(-1, 3), YAWS),
    st.builds(Pose, st.floats(-1e8, 1e8), st.floats(-1e8, 1e8), YAWS),
)
#: Functions that replace the right pose with an arbitrary pose, or with a nearby pose.
ERRORS = st.one_of(
    OUTLIERS.map(lambda pose: lambda right: pose),
    st.builds(Pose, st.floats(-0.8, 0.8), st.floats(-0.8, 0.8), YAWS).map(
        lambda step: lambda right: right.compose(step)
    ),
)


@pytest.mark.parametrize("source", ["odometry", "mocap"])
@settings(max_examples=15)
@given(drive=DRIVES, at=MOMENTS, corrupt=ERRORS)
@example(drive="velocity", at=0, corrupt=lambda right: Pose(5, 1, 2))
@example(drive="velocity", at=60, corrupt=lambda right: ZERO)
@example(drive="goal", at=60, corrupt=lambda right: ZERO)
def test_one_wrong_pose_has_no_lasting_effect(source, drive, at, corrupt):
    def wrong(robot):
        frame = robot.sensors.origin or ZERO
        robot.on_pose(corrupt(frame.inverse().compose(robot.pose)))

    robot = Robot(source, drive)
    assert robot.outcome(at, wrong) == undisturbed(source, drive)
    assert not robot.agent.notice


@pytest.mark.parametrize("source", ["mocap", "amcl"])
@settings(max_examples=15)
@given(drive=DRIVES, at=MOMENTS, corrupt=ERRORS)
@example(drive="velocity", at=0, corrupt=lambda right: Pose(9, 9, 0))
@example(drive="velocity", at=160, corrupt=lambda right: ZERO)
@example(drive="velocity", at=160, corrupt=lambda right: right.compose(Pose(0.48, 0, 0)))
def test_one_wrong_odometry_message_has_no_lasting_effect(source, drive, at, corrupt):
    def wrong(robot):
        robot.on_odom(corrupt(ODOM.inverse().compose(robot.pose)))

    assert Robot(source, drive).outcome(at, wrong) == undisturbed(source, drive)


FRAMES = st.sampled_from(["map", "odom", "base_footprint", "base_link", "tb/base_link", "other"])


@settings(max_examples=20)
@given(
    drive=DRIVES,
    at=MOMENTS,
    link=st.tuples(
        FRAMES, FRAMES, OUTLIERS, st.sampled_from([None, 1.0, 2e9]), *[st.booleans()] * 2
    ),
)
@example(drive="goal", at=0, link=("map", "tb/base_link", Pose(5, 1, 0), None, False, False))
@example(drive="goal", at=60, link=("other", "base_link", ZERO, None, True, False))
@example(drive="goal", at=60, link=("odom", "base_link", ZERO, None, True, True))
@example(drive="goal", at=60, link=("odom", "map", ZERO, None, True, False))
@example(drive="goal", at=2, link=("odom", "tb/base_link", Pose(5, 1, 0), None, True, True))
@example(drive="goal", at=2, link=("base_link", "tb/base_link", Pose(5, 1, 0), None, True, True))
@example(drive="goal", at=61, link=("map", "odom", Pose(4, 0, 0), 2e9, True, False))
def test_one_wrong_transform_has_no_lasting_effect(drive, at, link):
    parent, child, *_, own, static = link
    if (parent, child, own, static) == ("base_footprint", "base_link", True, True):
        at = 0  # after the right transform this would be a valid update, as in tf2
    outcome = Robot("tf", drive).outcome(at, lambda robot: robot.on_tf(*link))
    assert outcome == undisturbed("tf", drive)


@pytest.mark.parametrize("parked", [False, True])
def test_one_outlier_pose_raises_no_alarm_when_the_scan_shows_walls(parked):
    swarm = Watched(rooms(0, 1, robot=QUICK))
    if parked:
        assert swarm.run(60, swarm.at_rest)
    else:
        assert swarm.run_until_departure() == 0
    swarm.senses[0].on_pose(swarm.now - 0.05, Pose(0.5, 2.5, 2.0))
    swarm.agents[0].step(swarm.now - 0.05)
    swarm.run(2)
    assert swarm.run(60, swarm.at_rest) and (swarm.alarms, swarm.agents[0].decider.moves) == ({}, 1)
