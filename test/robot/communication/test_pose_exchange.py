"""Exchanging poses over a link, and reporting the neighbours whose poses do not arrive."""

import logging

from support.bodies import LARGE, with_kinds
from support.driving import box, scenario_on

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.communication.pose_exchange import PoseExchange
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.simulation.in_process import InProcessLink, Network
from swarm_tasks.topics import Topics

ROOM = scenario_on(box(0, 0, 4, 3))


class ThreeRobots:
    """The stationary robots a, b and c. Each has received a single pose, at time 0."""

    def __init__(self):
        self.network, self.clock, log = Network(), SteppedClock(0), Log(logging.getLogger())
        self.sensors, self.exchanges = {}, {}
        for x, name in enumerate("abc", 1):
            link = InProcessLink(self.network, log)
            runtime = Runtime(link, SwarmChannels(Topics()), self.clock, log)
            self.sensors[name] = sensors = SensorState()
            sensors.on_pose(0.0, Pose(x, 1, 0))
            self.exchanges[name] = PoseExchange(runtime, name, sensors, True, 0.2)
        self.step(0.0)

    def step(self, now, missed_by_b=None, scenario=ROOM):
        self.clock.set(round(now * SECOND))
        for exchange in self.exchanges.values():
            exchange.update(now, scenario, floor_of(scenario), moving=False)
        self.exchanges["b"].report_missed(now, missed_by_b or {})
        self.network.deliver(self.network.collect())


def test_an_old_pose_is_repeated_only_by_a_robot_that_has_been_stationary_since():
    robots = ThreeRobots()
    # The robot was still driving when its pose source stopped.
    robots.sensors["a"].pose_source.set_stationary_since(0.6)
    robots.step(3.0)
    assert robots.sensors["b"].neighbours.last_received(1.0) == {"a": 1 + 1j}


def test_a_report_reaches_the_missed_robot_and_the_others_do_not_take_it_for_a_pose():
    robots = ThreeRobots()
    robots.step(3.0, {"a": 9 + 9j})
    assert [sensors.neighbours.missed_by(3.0) for sensors in robots.sensors.values()] == [
        "b",
        "",
        "",
    ]
    assert robots.sensors["c"].surroundings(3.0).robots.tolist() == [[1, 1], [2, 1]]
    assert robots.sensors["a"].neighbours.missed_by(5.0) == ""


def test_a_robot_that_publishes_no_poses_ignores_a_report_that_they_are_missed():
    robots = ThreeRobots()
    robots.sensors["a"].pose_source.set_stationary_since(0.6)
    robots.step(3.0, {"a": 1 + 1j})
    assert robots.sensors["a"].neighbours.missed_by(3.0) == ""


def test_a_pose_states_the_body_only_in_a_mixed_fleet():
    robots = ThreeRobots()
    robots.step(3.0, scenario=with_kinds(ROOM).for_kind("large"))
    assert robots.sensors["c"].surroundings(3.0).bodies == [LARGE, LARGE]
    robots.step(4.0)
    assert robots.sensors["c"].surroundings(4.0).bodies == ()
