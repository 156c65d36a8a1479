import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Bool, String
from support.policies import certified

from swarm_tasks.ros import qos
from swarm_tasks.ros.lag import LagMonitor
from swarm_tasks.topics import WARN

pytestmark = pytest.mark.ros


def test_a_process_that_falls_behind_says_so(ros, monkeypatch):
    """The node's clock is the test's, so the result does not hang on this machine's load."""
    clock, reports = [0.0], []
    monkeypatch.setattr(ros.node, "now", lambda: clock[0])
    monitor = LagMonitor(ros.node, reports.append, "the test")
    policy = certified((0.5, 0.5), latency=0.6)
    ros.publisher(String, ros.topics.policy, qos.LATCHED).publish(String(data=policy.to_json()))
    ros.publisher(Bool, ros.topics.enabled, qos.LATCHED).publish(Bool(data=True))
    ros.wait(lambda: monitor.enabled and monitor.limit == 0.3)

    def run(seconds, step):
        for _ in range(round(seconds / step)):
            clock[0] += step
            ros.node.scheduler.run(clock[0])

    run(30, 0.02)
    assert reports == []
    run(10, 1.0)
    assert {(report.name, report.level) for report in reports} == {("the test", WARN)}
