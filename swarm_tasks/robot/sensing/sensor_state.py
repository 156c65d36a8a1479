"""All the sensor data of one robot: its pose, its scans and its neighbours' positions."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, as_xy
from swarm_tasks.fault_codes import Fault
from swarm_tasks.robot.datatypes import Pose, Surroundings
from swarm_tasks.robot.sensing.amcl_pose_source import AmclPoseSource
from swarm_tasks.robot.sensing.goal_status import GoalStatus
from swarm_tasks.robot.sensing.neighbour_tracker import NeighbourTracker
from swarm_tasks.robot.sensing.pose_source import PoseSource
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.scan_source import SCAN_TUNING, ScanSource, StampedScan
from swarm_tasks.robot.sensing.sensor_timing import SensorTiming
from swarm_tasks.robot.sensing.sensor_warnings import SensorWarnings

_NO_POINTS: Array = np.zeros((0, 2))


class SensorState:
    """The sensor inputs of one robot. Each input is a part that keeps its own state.

    A real or simulated robot passes its messages to the `on_*` methods, with the time of receipt.
    The arguments are those of `PoseSource`.
    """

    def __init__(
        self, origin: Pose | None = None, timeout: float = 1.0, odometry: bool = True
    ) -> None:
        self.pose_source = PoseSource(origin, timeout, is_odometry=odometry)
        self.scan_source = ScanSource()
        self.neighbours = NeighbourTracker(timeout)
        #: The status of the navigator's goals, if the robot has a navigator.
        self.goal_status = GoalStatus()
        self.timing = SensorTiming({"pose": timeout, "scan": SCAN_TUNING.timeout})
        self.setup_warnings = SensorWarnings()

    @property
    def pose(self) -> Pose | None:
        return self.pose_source.pose

    @property
    def origin(self) -> Pose | None:
        return self.pose_source.origin

    @property
    def scan(self) -> StampedScan | None:
        return self.scan_source.latest

    @property
    def detects_robots(self) -> bool:
        """Whether a scan or a neighbour's pose has ever arrived."""
        return self.scan is not None or self.neighbours.any_received

    @property
    def warnings(self) -> tuple[Fault, ...]:
        """The conditions of the safety argument that the sensors do not meet."""
        return self.setup_warnings.active + self.timing.warnings

    def on_pose(self, now: float, pose: Pose) -> None:
        self.pose_source.on_pose(now, pose)

    def on_odometry(self, now: float, pose: Pose) -> None:
        self.pose_source.on_odometry(now, pose)

    def on_scan(
        self, now: float, points: Callable[[Pose], Array], range_max: float = math.inf
    ) -> None:
        self.scan_source.on_points(now, self.pose, points, range_max)

    def on_ranges(
        self, now: float, geometry: ScanGeometry, ranges: Callable[[], ArrayLike]
    ) -> None:
        self.scan_source.on_ranges(now, self.pose, geometry, ranges)

    def on_neighbour(self, now: float, name: str, x: float, y: float) -> None:
        self.neighbours.on_position(now, name, x, y)

    def fault(self, now: float) -> Fault:
        """Returns the fault for a missing or stale pose or a stale scan, or NO_FAULT."""
        return self.pose_source.fault(now) or self.scan_source.fault(now)

    def surroundings(self, now: float) -> Surroundings:
        """Returns the scan's hits and the neighbours' positions, for the motion planner.

        A scan without any hit is left out, and marks the scanner as blind. A neighbour is included
        even if the scan shows it too, since the scan may show only a part of its body.
        """
        scanner = self.scan_source
        scan = scanner.take_usable_scan()
        neighbours, bodies = self.neighbours.latest.values(), self.neighbours.bodies
        return Surroundings(
            points=scan.points if scan else _NO_POINTS,
            robots=as_xy([position for _, position in neighbours]) if neighbours else _NO_POINTS,
            scanned_from=scan.pose if scan else None,
            scan_range=scan.max_range if scan else math.inf,
            age=max(self.pose_source.age(now), scanner.age(now)),
            pose_ages=[now - received for received, _ in neighbours],
            partial_scan=scanner.rays if scan and not scanner.has_full_coverage else None,
            blind=scanner.blind,
            missed_by_neighbour=bool(self.neighbours.missed_by(now)),
            bodies=[bodies.get(name) for name in self.neighbours.latest] if bodies else (),
            halt_delay=self.neighbours.halt_delay,
        )


class AmclSensorState(SensorState):
    """The sensor inputs of a robot whose pose comes from AMCL."""

    def __init__(self, origin: Pose | None = None, timeout: float = 1.0) -> None:
        super().__init__(origin, timeout)
        self.pose_source = AmclPoseSource(origin, timeout)
