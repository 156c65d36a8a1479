"""The sensors of a `Swarm`'s robots, whose measurements are late and noisy."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.simulation.faults import Fault
from swarm_tasks.simulation.obstacles import UnmappedObstacle
from swarm_tasks.simulation.planar import World
from swarm_tasks.topics import robot_name

_NO_FAULT = Fault()


@dataclass(frozen=True)
class _Tuning:
    #: The number of rays in a scan. More rays cost more CPU, and fewer miss distant robots.
    scan_rays: int = 120


_TUNING = _Tuning()


class _Moment(NamedTuple):
    """What the sensors can measure of the world at one tick."""

    poses: Array
    obstacles: tuple[UnmappedObstacle, ...]


class SimulatedSensors:
    """The sensors of all robots in `world`. Call `record` after each tick.

    The methods send to the robots whose indices are in `stepped`. `faults` has the injected fault
    of each faulty robot.

    Args:
        past: a second world of the same kind, with noise. The sensors set it to an earlier moment
            of `world`, and measure it. It is never stepped.
        ages: the minimum and the maximum age of a measurement, in ticks.
        odometry: whether each robot also receives wheel odometry, which has no noise or delay.
    """

    def __init__(
        self,
        world: World,
        past: World,
        ages: tuple[int, int],
        rng: np.random.Generator,
        odometry: bool,
    ) -> None:
        self.past = past
        #: The `SensorState` of each robot, which receives the measurements.
        self.states = [SensorState() for _ in world.poses]
        self._world = world
        #: The body that each robot states with its pose. Only robots with a kind state one.
        self._bodies = [world.models[i] if kind else None for i, kind in enumerate(world.kinds)]
        self._min_age, self._max_age = ages
        self._rng = rng
        self._odometry = odometry
        length = self._max_age + 1
        self._history = deque([self._present_moment()] * length, length)
        #: The age in ticks of the latest measurement of each stream.
        self._ages = dict.fromkeys(("pose", "surroundings"), 0)
        floor = world.floor
        regions = range(len(floor.regions))
        self._touching = np.array([np.isin(regions, floor.touching_regions(r)) for r in regions])
        self._robot_regions = floor.nearest_regions(world.poses[:, :2])

    def record(self) -> None:
        """Remembers the world as it is after a tick."""
        self._history.append(self._present_moment())
        self._ages = {stream: age + 1 for stream, age in self._ages.items()}

    def rewind_surroundings(self) -> None:
        """Chooses the moment that `send_scans` and `send_neighbours` will show."""
        self._rewind("surroundings")

    def send_poses(self, now: float, stepped: list[int], faults: Mapping[int, Fault]) -> None:
        self._rewind("pose")
        measured = self.past.measured().tolist()
        for i in stepped:
            if pose := faults.get(i, _NO_FAULT).pose(now, Pose(*measured[i])):
                self.states[i].on_pose(now, pose)
            if self._odometry:
                self.states[i].on_odometry(now, Pose(*self._world.poses[i].tolist()))

    def send_scans(
        self, now: float, stepped: list[int], faults: Mapping[int, Fault], active: list[int]
    ) -> None:
        """Sends a scan to each `stepped` robot.

        The scans of the `active` robots are computed together. A parked robot's scan is computed
        only if its agent reads it.
        """
        past = self.past
        moment_of_scan = self._shown_moment()
        past.visible_radius = self._world.visible_radius
        rays = _TUNING.scan_rays
        geometry = ScanGeometry.full_circle(rays, past.scan_range)
        ranges = dict(zip(active, past.scans(rays, active), strict=True)) if active else {}

        def measure(i: int, fault: Fault) -> Array:
            if i not in ranges:
                current_moment = self._shown_moment()
                self._show(moment_of_scan)
                ranges[i] = past.scans(rays, [i])[0]
                self._show(current_moment)  # or other robots' scans would show the old moment
            return fault.ranges(ranges[i])

        for i in stepped:
            fault = faults.get(i, _NO_FAULT)
            self.states[i].on_ranges(now, fault.scan_geometry(geometry), partial(measure, i, fault))

    def send_neighbours(
        self,
        now: float,
        stepped: list[int],
        faults: Mapping[int, Fault],
        agents: Sequence[Agent],
        period: float,
        relocate: bool,
    ) -> None:
        """Sends each `stepped` robot the positions of the robots in range, and delivers reports.

        A report notifies a robot that its poses do not arrive. `relocate` is whether to look up
        each robot's region again. `period` is the time between two calls, in s.
        """
        xy = self.past.measured()[:, :2]
        if relocate:
            found = self._world.floor.nearest_regions(xy)
            self._robot_regions = np.where(found < 0, self._robot_regions, found)
        sends = np.array([not agent.in_doubt for agent in agents])
        link_sends, link_receives = np.ones((2, len(xy)), dtype=bool)
        for j, fault in faults.items():  # a faulty robot publishes the pose that it believes
            source = self.states[j].pose_source
            sends[j] &= source.is_current(now, period)
            link_sends[j] = fault.linked and fault.sends_poses
            link_receives[j] = fault.linked and fault.hears_poses
            xy[j] = source.pose[:2] if source.pose else xy[j]
        positions = [
            (robot_name(j + 1), x, y, self._bodies[j]) for j, (x, y) in enumerate(xy.tolist())
        ]
        for i in stepped:
            if link_receives[i]:
                on_position = self.states[i].neighbours.on_position
                for j in (sends & link_sends & self._in_range(i)).nonzero()[0].tolist():
                    if j != i:
                        on_position(now, *positions[j])
        if not faults:
            return
        for i in stepped:
            if link_sends[i] and (missed := agents[i].missed_neighbours(now)):
                for j in (sends & link_receives & self._in_range(i)).nonzero()[0].tolist():
                    if positions[j][0] in missed:
                        self.states[j].neighbours.on_missed(now, positions[i][0])

    def _in_range(self, i: int) -> np.ndarray:
        """Returns a mask of the robots in the region of robot `i` or in a touching region."""
        return self._touching[self._robot_regions[i], self._robot_regions]

    def _present_moment(self) -> _Moment:
        return _Moment(self._world.poses.copy(), self._world.present_obstacles)

    def _show(self, moment: _Moment) -> None:
        self.past.poses, self.past.present_obstacles = moment

    def _shown_moment(self) -> _Moment:
        return _Moment(self.past.poses, self.past.present_obstacles)

    def _rewind(self, stream: str) -> None:
        """Sets `past` to a moment of random age, but not before the stream's previous moment."""
        age = int(self._rng.integers(self._min_age, self._max_age + 1))
        self._ages[stream] = min(self._ages[stream], age)
        self._show(self._history[-1 - self._ages[stream]])
