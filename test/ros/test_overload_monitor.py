"""The warning of a process that cannot keep up."""

from support.links import InProcess
from support.policies import certified

from swarm_tasks.ros.overload_monitor import OverloadMonitor
from swarm_tasks.topics import WARN


def test_a_process_that_falls_behind_publishes_a_warning():
    swarm = InProcess()
    OverloadMonitor(swarm.runtime(), "the test")
    reports = swarm.listen(swarm.channels.health)
    swarm.publish(swarm.channels.policy, certified((0.5, 0.5), latency=0.6))
    swarm.publish(swarm.channels.enabled, True)
    swarm.run(30, step=0.02)
    assert reports == []
    swarm.run(12, step=1.0)
    assert {(report.name, report.level) for report in reports} == {("the test", WARN)}
