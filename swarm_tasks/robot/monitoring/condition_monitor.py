"""Checking those conditions of the safety argument that a robot can check for itself."""

import math

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.safety.obstacle_tracker import default_overhang
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState

_ROUNDING = 0.005  # m: an overhang that is given in whole centimetres is not too small


class ConditionMonitor:
    """Keeps the warnings of `sensors` up to date, for a robot that the safety layer drives.

    `overhang` is the value to check: None if it follows the radius, or if the robots are simulated.
    """

    def __init__(self, sensors: SensorState, overhang: float | None = None) -> None:
        self._sensors, self._overhang = sensors, overhang
        self._checked: tuple[ScanGeometry, float] | None = None

    def update(self, now: float) -> None:
        """The scanner is checked once the first scan and the policy's radius have come."""
        sensors = self._sensors
        self._report(FaultCode.UNHEARD, sensors.neighbours.missed_by(now))
        geometry, radius = sensors.scan_source.geometry, sensors.scan_source.robot_radius
        if geometry and radius and (geometry, radius) != self._checked:
            self._checked = geometry, radius
            self._report(FaultCode.SCAN_RANGE_MIN, _range_min_problem(geometry, radius))
            self._report(FaultCode.SCAN_FIELD_OF_VIEW, _field_of_view_problem(geometry))
            self._report(FaultCode.SMALL_OVERHANG, _overhang_problem(self._overhang, radius))

    def _report(self, code: FaultCode, detail: str) -> None:
        if detail:
            self._sensors.setup_warnings.add(code, detail=detail)
        else:
            self._sensors.setup_warnings.clear(code)


def _range_min_problem(geometry: ScanGeometry, radius: float) -> str:
    if geometry.sees_close_enough(radius):
        return ""
    return (
        f"range_min is {geometry.range_min:.2f} m, which hides things up to "
        f"{geometry.blind_range:.2f} m from the robot's centre, but it drives to within "
        f"{radius + Spacing.of(radius).safety_margin:.2f} m of them"
    )


def _field_of_view_problem(geometry: ScanGeometry) -> str:
    if geometry.goes_all_round:
        return ""
    return f"angle_min to angle_max covers {math.degrees(geometry.field_of_view):.0f}° of 360°"


def _overhang_problem(overhang: float | None, radius: float) -> str:
    hidden = default_overhang(radius)
    if overhang is None or overhang >= hidden - _ROUNDING:
        return ""
    return (
        f"overhang is {overhang:g} m, but a scan that meets only the scanner of a robot "
        f"of radius {radius:g} m misses {hidden:.2f} m"
    )
