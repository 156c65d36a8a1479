"""The nodes as Gazebo's plan starts them, under a clock that the test winds."""

import time
from dataclasses import replace

import pytest
from support.floors import scenario_file

from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.programs import Program
from swarm_tasks.topics import Heartbeat

pytestmark = pytest.mark.ros

#: The open-loop law leaves each of two equal regions at 1 / (1/2) = 2 per second.
RATE, ROBOTS = 2.0, 12
HALLS = {
    "robots": ROBOTS,
    "grid": {"rows": 1, "columns": 2, "cell": 8.0},
    "target": [0.5, 0.5],
    "control": {"law": "open_loop", "max_rate": RATE, "latency": 0.6},
    "robot": {"max_speed": 1.0},
}


class Winder:
    """Tells the time as Gazebo does: at every step, and also while it is paused."""

    def __init__(self, ros):
        from rosgraph_msgs.msg import Clock

        self.ros, self.time, self.speed = ros, 0.0, 0.0
        self.publisher, self.message = ros.publisher(Clock, "/fast_clock"), Clock()
        self.ticks = ros.listen(Clock, "/clock")
        self.stepped = time.monotonic()
        ros.node.every(0.005, self.step)

    def step(self):
        before, self.stepped = self.stepped, time.monotonic()
        self.time += min((self.stepped - before) * self.speed, 0.1)
        clock = self.message.clock
        clock.sec, clock.nanosec = divmod(round(self.time * 1e9), 10**9)
        self.publisher.publish(self.message)

    def run(self, speed, seconds):
        self.speed, end = speed, self.time + seconds
        self.ros.wait(lambda: self.time >= end)

    def pause(self, seconds):
        self.speed, end = 0.0, time.monotonic() + seconds
        self.ros.wait(lambda: time.monotonic() > end)


def start(ros, tmp_path, **changes):
    """Everything but Gazebo, with parameters changed by executable. Gives clock and heartbeats."""
    from diagnostic_msgs.msg import DiagnosticStatus

    for process in simulation_plan(scenario_file(tmp_path, HALLS), simulator="gazebo", seed=1):
        if not isinstance(process, Program):
            changed = process.parameters | changes.get(process.executable, {})
            ros.start_process(replace(process, parameters=changed))
    winder, heard = Winder(ros), ros.listen(DiagnosticStatus, ros.topics.robots)
    ros.wait(lambda: ros.node.count_subscribers("/clock") >= 4)  # with the test's own
    winder.speed = 2.0
    ros.wait(lambda: heard and all(Heartbeat.from_message(m).enabled for m in heard[-ROBOTS:]))
    return winder, heard


def test_a_pause_or_a_crawl_trips_no_watchdog(ros, tmp_path):
    from diagnostic_msgs.msg import DiagnosticStatus
    from std_msgs.msg import UInt32

    ros.start("swarm_sim", scenario=scenario_file(tmp_path, HALLS), use_sim_time=True)
    winder, heard = start(ros, tmp_path, swarm_counter={"forget_after": 1.5})
    sizes = ros.listen(UInt32, ros.topics.size)
    health = ros.listen(DiagnosticStatus, ros.topics.health)
    winder.run(1.0, 0.5)
    heard.clear()
    health.clear()
    winder.pause(2.2)  # longer than a pose, a count or a heartbeat stays fresh
    winder.run(0.2, 0.3)
    winder.run(1.0, 1.0)
    robots = [Heartbeat.from_message(message) for message in heard]
    assert len({robot.name for robot in robots if robot.state == "travelling"}) >= ROBOTS / 2
    assert not [robot.message for robot in robots if robot.state == "halted"]
    assert {size.data for size in sizes} == {ROBOTS}
    assert not [report.message for report in health if "keep up" in report.message]


def test_rates_are_per_simulated_second_at_any_speed(ros, tmp_path):
    winder, heard = start(ros, tmp_path, swarm_host={"pose": "none", "command": "none"})

    def moves():
        return sum({m.name: Heartbeat.from_message(m).moves for m in heard}.values())

    for speed, seconds in ((0.4, 0.8), (3.0, 4.0)):
        before, ticks, began = moves(), len(winder.ticks), time.monotonic()
        winder.run(speed, seconds)
        due = RATE * ROBOTS * seconds
        assert abs(moves() - before - due) < 4 * due**0.5  # Poisson
        repeats = 2 * (time.monotonic() - began)
        assert len(winder.ticks) - ticks <= 20 * seconds + repeats + 5
    winder.pause(0.6)
    before, ticks = moves(), len(winder.ticks)
    winder.pause(1.2)
    assert moves() == before
    assert len(winder.ticks) > ticks, "a node that starts now would never learn the time"


def test_a_reset_is_refused(ros):
    node, winder = ros.start("swarm_clock"), Winder(ros)
    winder.time = 100.0
    ros.wait(lambda: winder.ticks)
    winder.time = 0.0
    ros.wait(lambda: not node.running)
    assert node.popen.returncode == 2 and "gone back" in node.last_output()
