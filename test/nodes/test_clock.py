"""Tests of the nodes that run with Gazebo, under a simulated clock that the test controls."""

import time
from dataclasses import replace

import pytest
from support.floors import scenario_file

from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.programs import Program
from swarm_tasks.topics import Heartbeat

pytestmark = pytest.mark.ros

ROBOTS = 12
#: The rate at which the open-loop law leaves each of two equal regions: 1 / (1/2) per second.
RATE = 2.0
HALLS = {
    "robots": ROBOTS,
    "grid": {"rows": 1, "columns": 2, "cell": 8.0},
    "target": [0.5, 0.5],
    "control": {"law": "open_loop", "max_rate": RATE, "latency": 0.6},
    "robot": {"max_speed": 1.0},
}


class FakeGazeboClock:
    """A clock that publishes the time as Gazebo does: at every step, and also while paused."""

    def __init__(self, ros):
        from rosgraph_msgs.msg import Clock

        self.time = 0.0  # simulated s
        self.speed = 0.0  # simulated s per wall s
        #: The messages that the node `swarm_clock` has passed on to /clock.
        self.ticks = ros.listen(Clock, "/clock")
        self._ros = ros
        self._publisher = ros.publisher(Clock, "/fast_clock")
        self._message = Clock()
        self._last_step = time.monotonic()
        ros.node.every(0.005, self._step)

    def _step(self):
        now = time.monotonic()
        self.time += min((now - self._last_step) * self.speed, 0.1)
        self._last_step = now
        stamp = self._message.clock
        stamp.sec, stamp.nanosec = divmod(round(self.time * 1e9), 10**9)
        self._publisher.publish(self._message)

    def run(self, speed, seconds):
        """Lets `seconds` of simulated time pass at `speed`."""
        self.speed = speed
        end = self.time + seconds
        self._ros.wait(lambda: self.time >= end)

    def pause(self, seconds):
        """Stops the clock, and waits for `seconds` of wall time."""
        self.speed = 0.0
        end = time.monotonic() + seconds
        self._ros.wait(lambda: time.monotonic() > end)


def start_swarm(ros, tmp_path, **changes):
    """Starts all of Gazebo's plan except Gazebo. Returns the clock and the list of heartbeats.

    `changes` maps the name of an executable to the parameters that it gets in addition.
    """
    from diagnostic_msgs.msg import DiagnosticStatus

    for process in simulation_plan(scenario_file(tmp_path, HALLS), simulator="gazebo", seed=1):
        if not isinstance(process, Program):
            changed = process.parameters | changes.get(process.executable, {})
            ros.start_process(replace(process, parameters=changed))
    clock = FakeGazeboClock(ros)
    heartbeats = ros.listen(DiagnosticStatus, ros.topics.robots)
    ros.wait(lambda: ros.node.count_subscribers("/clock") >= 4)  # The test is one of them.
    clock.speed = 2.0
    ros.wait(
        lambda: (
            heartbeats
            and all(Heartbeat.from_message(message).enabled for message in heartbeats[-ROBOTS:])
        )
    )
    return clock, heartbeats


def test_a_paused_or_slow_clock_triggers_no_timeout(ros, tmp_path):
    from diagnostic_msgs.msg import DiagnosticStatus
    from std_msgs.msg import UInt32

    ros.start("swarm_sim", scenario=scenario_file(tmp_path, HALLS), use_sim_time=True)
    clock, heartbeats = start_swarm(ros, tmp_path, swarm_counter={"forget_after": 1.5})
    sizes = ros.listen(UInt32, ros.topics.size)
    health = ros.listen(DiagnosticStatus, ros.topics.health)
    clock.run(1.0, 0.5)
    heartbeats.clear()
    health.clear()
    clock.pause(2.2)  # longer than a pose, a count or a heartbeat stays fresh
    clock.run(0.2, 0.3)
    clock.run(1.0, 1.0)
    robots = [Heartbeat.from_message(message) for message in heartbeats]
    assert len({robot.name for robot in robots if robot.state == "travelling"}) >= ROBOTS / 2
    assert not [robot.message for robot in robots if robot.state == "halted"]
    assert {size.data for size in sizes} == {ROBOTS}
    assert not [report.message for report in health if "keep up" in report.message]


def test_rates_are_per_simulated_second_at_any_speed(ros, tmp_path):
    clock, heartbeats = start_swarm(ros, tmp_path, swarm_host={"pose": "none", "command": "none"})

    def moves():
        return sum(
            {message.name: Heartbeat.from_message(message).moves for message in heartbeats}.values()
        )

    for speed, seconds in ((0.4, 0.8), (3.0, 4.0)):
        before, ticks = moves(), len(clock.ticks)
        start_time = time.monotonic()
        clock.run(speed, seconds)
        expected_moves = RATE * ROBOTS * seconds
        assert (
            abs(moves() - before - expected_moves) < 4 * expected_moves**0.5
        )  # 4 σ of a Poisson count
        repeats = 2 * (time.monotonic() - start_time)
        assert len(clock.ticks) - ticks <= 20 * seconds + repeats + 5
    clock.pause(0.6)
    before, ticks = moves(), len(clock.ticks)
    clock.pause(1.2)
    assert moves() == before
    assert len(clock.ticks) > ticks, "a node that starts now would never learn the time"


def test_the_clock_node_exits_with_an_error_if_time_goes_back(ros):
    node = ros.start("swarm_clock")
    clock = FakeGazeboClock(ros)
    clock.time = 100.0
    ros.wait(lambda: clock.ticks)
    clock.time = 0.0
    ros.wait(lambda: not node.running)
    assert node.popen.returncode == 2 and "gone back" in node.last_output()
