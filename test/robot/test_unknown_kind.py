"""An agent whose kind the policy lacks."""

import pytest
from support.links import InProcess
from support.scripted import to_b_with_kinds

from swarm_tasks.counting.counter import Counter
from swarm_tasks.robot.datatypes import STOP, Pose
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.runner import AgentRunner
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.settings import AgentSettings


class Base(RobotInterface):
    """A robot that records its commands, and never moves."""

    def __init__(self):
        super().__init__(SensorState())
        self.commands = []

    def send(self, command):
        self.commands.append(command)


@pytest.mark.parametrize(
    ("kind", "told", "later"),
    [("Lifter", "it is 'Lifter'", ("lifter",)), ("", "it was told none", ())],
)
def test_it_stands_still_uncounted_and_visible_until_a_policy_suits_it(kind, told, later):
    swarm, base = InProcess(), Base()
    channels = swarm.channels
    Counter(swarm.runtime())
    settings = AgentSettings(0.1, "odometry", 1.0, "twist", "poses", 0.6, None, "", 0, kind=kind)
    AgentRunner(swarm.runtime(), "tb", "", settings, base)
    swarm.clock.every(0.1, lambda: base.sensors.on_pose(swarm.clock.now(), Pose(1.0, 1.0, 0.0)))
    heartbeats, sizes = swarm.listen(channels.heartbeats), swarm.listen(channels.size)
    poses = swarm.listen(channels.poses("a"))
    swarm.publish(channels.policy, to_b_with_kinds("plain", "scout"))
    swarm.run(1)  # a station publishes its policy long before the start
    swarm.publish(channels.enabled, True)
    swarm.run(15)  # by then any other fault would have put the robot out of order

    heartbeat = heartbeats[-1]
    assert (heartbeat.state, heartbeat.fault.key, heartbeat.kind) == (
        "halted",
        "unknown_kind",
        kind,
    )
    assert heartbeat.message == f"its kind is unknown: {told}, and the policy has plain, scout"
    assert any("standing still: its kind is unknown" in line for line in swarm.lines)
    assert {beat.region for beat in heartbeats} == {""} and not any(sizes)
    assert set(base.commands) <= {STOP}
    assert len(poses) > 60 and poses[-1][1:4] == ("tb", 1.0, 1.0)

    swarm.publish(channels.policy, to_b_with_kinds(*later))
    swarm.wait(lambda: base.commands and base.commands[-1] != STOP)
    swarm.run(1)
    heartbeat = heartbeats[-1]
    assert (heartbeat.state, heartbeat.region, heartbeat.duty) == ("travelling", "b", "")
    assert (heartbeat.kind, heartbeat.message, sizes[-1]) == ("".join(later), "", 1)
