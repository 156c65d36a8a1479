"""Simulated bodies on a link: when their obstacles appear, and which areas they keep out of."""

import shapely
from support.driving import box, scenario_on
from support.links import InProcess

from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.simulation.bodies import SimulatedBodies
from swarm_tasks.topics import NO_CLOSURES, Orders

ROOM = scenario_on(box(0, 0, 5, 3))


def bodies_on(swarm, **parameters):
    """Returns the world of new bodies, whose first robot is at (1, 1.5)."""
    given = GivenParameters({"seed": 1, "host": "1-1", **parameters})
    world = SimulatedBodies(swarm.runtime(), given, ROOM).world
    world.poses[0] = 1, 1.5, 0
    return world


def test_the_times_of_obstacles_count_from_the_first_start_of_the_swarm():
    swarm = InProcess()
    world = bodies_on(swarm, obstacles="2,0 2.1,1 until 2; 3,0 3.1,1 from 2")
    first, second = world.obstacles
    swarm.run(5)
    assert world.present_obstacles == (first,)
    for present in (first, second):
        swarm.publish(swarm.channels.enabled, True)
        swarm.run(1.5)
        assert world.present_obstacles == (present,)


def test_a_robot_with_a_goal_keeps_out_of_the_areas_that_the_orders_close():
    swarm = InProcess()
    world = bodies_on(swarm, command="goal")
    closures = NO_CLOSURES.with_order("spill", [2 + 1j, 3 + 1j, 3 + 2j, 2 + 2j])
    swarm.publish(swarm.channels.orders, Orders(closures=closures))
    swarm.publish(swarm.channels.orders, Orders())  # from a sender that knows of no closure
    swarm.publish(robot_channels.goal("robot_1"), robot_channels.Goal(0, Pose(4, 1.5, 0)))
    for _ in range(50):
        swarm.run(0.5)
        distance = closures.closed["spill"].distance(shapely.Point(world.poses[0, :2]))
        assert distance > ROOM.robot.radius
    assert world.poses[0, 0] > 3.9
