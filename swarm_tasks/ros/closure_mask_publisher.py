"""Publishing the closed areas for the keep-out filter of a robot's Nav2."""

from array import array

import shapely
from nav_msgs.msg import OccupancyGrid
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from swarm_tasks.geometry.closure_mask import ClosureMask, closure_mask
from swarm_tasks.geometry.ground import from_wkt
from swarm_tasks.geometry.polygons import shapes_of
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.ros import qos
from swarm_tasks.ros.localisation import LOCALISED_SOURCES, read_map_frame
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.scenario.model import Robot, Scenario
from swarm_tasks.topics import CLOSURE_MASK


class ClosureMaskPublisher:
    """Latches a mask of the agent's closed areas on `closure_mask`, in the frame of its goals.

    A new mask is published when the closed areas, the floor or the robot's radius change.
    """

    def __init__(self, node: SwarmNode, agent: Agent, settings: AgentSettings) -> None:
        self._node = node
        self._agent = agent
        self._frame = read_map_frame(node)
        self._localised = settings.pose in LOCALISED_SOURCES
        self._publisher = node.create_publisher(OccupancyGrid, CLOSURE_MASK, qos.LATCHED)
        #: Everything on which the last mask depended.
        self._published_for: tuple[object, ...] = ()
        self._update()
        node.every(settings.period, self._update)

    def _update(self) -> None:
        scenario, closed = self._agent.decider.scenario, self._agent.trips.closures.closed
        # Before its first policy the agent sends no goal, so a default radius does no harm.
        radius = scenario.robot.radius if scenario else Robot.radius
        inputs = closed, radius, scenario and (scenario.polygons, scenario.ground)
        if inputs == self._published_for:
            return
        self._published_for = inputs
        areas = [self._in_goal_frame(area) for area in closed.values()]
        self._publish(closure_mask(areas, radius, self._in_goal_frame(_floor_of(scenario))))

    def _in_goal_frame(self, shape: BaseGeometry) -> BaseGeometry:
        """Moves a shape out of the shared frame. The filter would ignore a rotated mask's yaw."""
        sensors = self._agent.sensors
        if not (self._localised and sensors and sensors.origin):
            return shape
        x, y, yaw = sensors.origin
        return affinity.rotate(affinity.translate(shape, -x, -y), -yaw, (0, 0), use_radians=True)

    def _publish(self, mask: ClosureMask) -> None:
        message = OccupancyGrid(data=array("b", mask.cells.tobytes()))
        message.header.frame_id = self._frame
        info = message.info
        message.header.stamp = info.map_load_time = self._node.get_clock().now().to_msg()
        info.resolution = mask.resolution
        info.height, info.width = mask.cells.shape
        info.origin.position.x, info.origin.position.y = mask.origin
        self._publisher.publish(message)


def _floor_of(scenario: Scenario | None) -> BaseGeometry:
    """Returns the convex hull of the scenario's floor, which is empty if there is no floor."""
    if not (scenario and scenario.polygons):
        return shapely.Polygon()
    parts = [from_wkt(scenario.ground)] if scenario.ground else list(shapes_of(scenario.polygons))
    return shapely.GeometryCollection(parts).convex_hull
