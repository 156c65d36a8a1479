"""After any one wrong message on its own inputs, a robot does what it would have done."""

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
from swarm_tasks.robot.sensing.goal_status import GoalStatus, Outcome
from swarm_tasks.robot.sensing.sensor_state import AmclSensorState, SensorState
from swarm_tasks.robot.sensing.transforms import Transform3D, TransformBuffer

TO_B = certified((0, 1, 0), robots=1)
START, ZERO = Pose(1.0, 1.0, 0.0), Pose(0.0, 0.0, 0.0)
#: Where the wheels' odometry has its zero, unless it is the pose source.
ODOM = Pose(-2.0, 3.0, 1.0)
TICKS = 200  # the undisturbed robot has parked after about half of them


class Robot:
    """A lone agent on a base that obeys, with the messages of one pose source at 10 Hz."""

    def __init__(self, source, drive):
        origin = START if source == "odometry" else None
        self.sensors = (
            AmclSensorState() if source == "amcl" else SensorState(origin, odometry=bool(origin))
        )
        self.agent = Agent(np.random.default_rng(1), self.sensors, drive)
        self.source, self.tree = source, TransformBuffer("tb")
        self.tick, self.pose, self.velocity, self.goal, self.fixed = 0, START, STOP, None, None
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
        self.tree.on_transforms(self.now, [link], own, static)
        with contextlib.suppress(InputError):
            if placement := self.tree.locate(self.now, "map", self.sensors.pose_source.timeout):
                self.on_pose(placement.to_pose_2d())

    def sense(self):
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
        elif self.source != "amcl" or not self.fixed or math.dist(pose[:2], self.fixed[:2]) > 0.25:
            self.fixed = pose
            self.on_pose(pose)

    def step(self):
        agent, self.tick = self.agent, self.tick + 1
        self.sense()
        agent.on_size(self.now, 1)
        for region in agent.decider.counts.needs:
            agent.on_count(self.now, region, int(region == agent.decider.region))
        command = agent.step(self.now)
        if isinstance(command, Velocity):
            self.velocity, self.goal = command, None
        self.goal = command if isinstance(command, Pose) else self.goal
        if self.goal:  # the navigator turns towards its goal, and then drives there
            x, y, _ = self.pose.inverse().compose(self.goal)
            bearing, far = math.atan2(y, x), math.hypot(x, y) > 0.03
            turn = max(-1, min(3 * bearing, 1))
            self.velocity = Velocity(0.2 * (abs(bearing) < 0.3), turn) if far else STOP
        speed, turn = self.velocity
        self.pose = self.pose.compose(Pose(speed / 10, 0.0, turn / 10))
        self.regions.append(agent.region)

    def outcome(self, at=0, wrong=lambda robot: None):
        """What it ends as, if `wrong` is called after tick `at`. It gets a minute to recover."""
        while self.tick < max(TICKS, at + 30) or (self.tick < 800 and not self.is_parked()):
            if self.tick == at:
                wrong(self)
            self.step()
        agent = self.agent
        error = max(map(abs, self.pose.towards(self.sensors.pose)))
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
WILD = st.one_of(
    st.just(ZERO),
    st.builds(Pose, st.floats(-1, 6), st.floats(-1, 3), YAWS),
    st.builds(Pose, st.floats(-1e8, 1e8), st.floats(-1e8, 1e8), YAWS),
)
#: A wrong pose: a wild one, or the right one a little way off.
ERRORS = st.one_of(
    WILD.map(lambda pose: lambda right: pose),
    st.builds(Pose, st.floats(-0.8, 0.8), st.floats(-0.8, 0.8), YAWS).map(
        lambda step: lambda right: right.compose(step)
    ),
)


@pytest.mark.parametrize("source", ["odometry", "mocap"])
@settings(max_examples=15)
@given(drive=DRIVES, at=MOMENTS, spoil=ERRORS)
@example(drive="velocity", at=0, spoil=lambda right: Pose(5, 1, 2))
@example(drive="velocity", at=60, spoil=lambda right: ZERO)
@example(drive="goal", at=60, spoil=lambda right: ZERO)
def test_one_wrong_pose(source, drive, at, spoil):
    def wrong(robot):
        frame = robot.sensors.origin or ZERO
        robot.on_pose(spoil(frame.inverse().compose(robot.pose)))

    robot = Robot(source, drive)
    assert robot.outcome(at, wrong) == undisturbed(source, drive)
    assert not robot.agent.notice


@pytest.mark.parametrize("source", ["mocap", "amcl"])
@settings(max_examples=15)
@given(drive=DRIVES, at=MOMENTS, spoil=ERRORS)
@example(drive="velocity", at=0, spoil=lambda right: Pose(9, 9, 0))
@example(drive="velocity", at=160, spoil=lambda right: ZERO)
@example(drive="velocity", at=160, spoil=lambda right: right.compose(Pose(0.48, 0, 0)))
def test_one_wrong_odometry_message(source, drive, at, spoil):
    def wrong(robot):
        robot.on_odom(spoil(ODOM.inverse().compose(robot.pose)))

    assert Robot(source, drive).outcome(at, wrong) == undisturbed(source, drive)


FRAMES = st.sampled_from(["map", "odom", "base_footprint", "base_link", "tb/base_link", "other"])


@settings(max_examples=20)
@given(
    drive=DRIVES,
    at=MOMENTS,
    link=st.tuples(FRAMES, FRAMES, WILD, st.sampled_from([None, 1.0, 2e9]), *[st.booleans()] * 2),
)
@example(drive="goal", at=0, link=("map", "tb/base_link", Pose(5, 1, 0), None, False, False))
@example(drive="goal", at=60, link=("other", "base_link", ZERO, None, True, False))
@example(drive="goal", at=60, link=("odom", "base_link", ZERO, None, True, True))
@example(drive="goal", at=60, link=("odom", "map", ZERO, None, True, False))
@example(drive="goal", at=2, link=("odom", "tb/base_link", Pose(5, 1, 0), None, True, True))
@example(drive="goal", at=2, link=("base_link", "tb/base_link", Pose(5, 1, 0), None, True, True))
@example(drive="goal", at=61, link=("map", "odom", Pose(4, 0, 0), 2e9, True, False))
def test_one_wrong_transform(drive, at, link):
    parent, child, *_, own, static = link
    if (parent, child, own, static) == ("base_footprint", "base_link", True, True):
        at = 0  # after the right one it would be an update, as it is for tf2
    outcome = Robot("tf", drive).outcome(at, lambda robot: robot.on_tf(*link))
    assert outcome == undisturbed("tf", drive)


def test_one_zero_leaves_the_origin_of_a_robot_that_has_turned_on_it():
    sensors, turned = SensorState(START), Pose(0.0, 0.0, 2.0)
    for tick, pose in enumerate([turned, turned, ZERO, turned]):
        sensors.on_pose(tick / 10, pose)
    assert (sensors.origin, sensors.pose) == (START, (1, 1, 2))


def test_a_zero_from_the_odometry_does_not_move_a_pose_that_rests_on_a_fix():
    sensors, wheels = AmclSensorState(), Pose(5.0, 0.0, 0.0)
    sensors.on_pose(0.0, START)
    for tick, pose in enumerate([wheels, wheels, ZERO, wheels, wheels]):
        sensors.on_odometry(tick / 10, pose)
    assert (sensors.pose, sensors.fault(0.4)) == (pytest.approx(START), "")


@pytest.mark.parametrize("parked", [False, True])
def test_beside_walls_one_wild_pose_raises_no_alarm(parked):
    swarm = Watched(rooms(0, 1, robot=QUICK))
    assert swarm.run(60, swarm.at_rest) if parked else swarm.set_off() == 0
    swarm.senses[0].on_pose(swarm.now - 0.05, Pose(0.5, 2.5, 2.0))
    swarm.agents[0].step(swarm.now - 0.05)
    swarm.run(2)
    assert swarm.run(60, swarm.at_rest) and (swarm.alarms, swarm.agents[0].decider.moves) == ({}, 1)


OLD, OURS = (1.0, b"old", Outcome.ABORTED), (2.0, b"ours", Outcome.ACTIVE)
STAMPS = st.sampled_from([0.0, 1.5, 2e9])
GOALS = st.tuples(STAMPS, st.sampled_from([b"old", b"ours", b"other"]), st.sampled_from(Outcome))


@given(wrong=st.lists(GOALS, max_size=3), at=st.integers(0, 3), end=st.sampled_from(Outcome))
def test_after_one_wrong_status_the_next_tells_what_became_of_the_goal(wrong, at, end):
    status = GoalStatus()
    status.on_publisher_count(1)
    ended = [OLD, (*OURS[:2], end)]
    events = [[OLD], "sent", [OLD, OURS], ended, ended]
    events.insert(at + (at == 1), wrong if at else [g for g in wrong if g[1] != b"ours"])
    for event in events:
        status.sent(0.0) if event == "sent" else status.on_status(event)
    assert status.outcome(10.0) is end


@pytest.mark.parametrize(
    "wrong", [[], [(2e9, b"other", Outcome.ABORTED)], [OLD, OURS, (2e9, b"other", Outcome.ABORTED)]]
)
def test_a_status_of_other_goals_does_not_fail_the_one_under_way(wrong):
    status = GoalStatus()
    status.on_publisher_count(1)
    status.on_status([OLD])
    status.sent(0.0)
    status.on_status([OLD, OURS])
    status.on_status(wrong)
    assert status.outcome(10.0) in (Outcome.ACTIVE, Outcome.UNKNOWN)


def test_a_preempted_goal_with_a_future_stamp_does_not_speak_for_the_next():
    status, first = GoalStatus(), (2e9, b"first")
    status.on_publisher_count(1)
    status.sent(0.0)
    status.sent(1.0)
    status.on_status([(*first, Outcome.ACTIVE)])
    status.on_status([(*first, Outcome.ABORTED), (5.0, b"second", Outcome.REACHED)])
    assert status.outcome(10.0) is Outcome.REACHED
