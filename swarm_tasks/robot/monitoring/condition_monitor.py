"""Checking those conditions of the safety argument that a robot can check for itself."""

import math

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.safety.obstacle_tracker import default_overhang
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState

#: In m. An overhang that was rounded to whole centimetres must not count as too small.
_ROUNDING_ERROR = 0.005


class ConditionMonitor:
    """A monitor that updates the set-up warnings in `sensors`, for a robot with a safety layer.

    `overhang` is the configured overhang in m. Pass None to skip its check, if the overhang is
    derived from the radius or if the robots are simulated.
    """

    def __init__(self, sensors: SensorState, overhang: float | None = None) -> None:
        self._sensors = sensors
        self._overhang = overhang
        self._checked: tuple[ScanGeometry, float, float] | None = None  # with the two radii

    def update(self, now: float) -> None:
        """Updates the warnings. The scanner's checks need a scan and the policy's radius."""
        sensors = self._sensors
        self._report(FaultCode.UNHEARD, sensors.neighbours.missed_by(now))
        geometry, radius = sensors.scan_source.geometry, sensors.scan_source.robot_radius
        widest = sensors.scan_source.widest_radius
        if geometry and radius and (geometry, radius, widest) != self._checked:
            self._checked = geometry, radius, widest
            self._report(FaultCode.SCAN_RANGE_MIN, _range_min_problem(geometry, radius))
            self._report(FaultCode.SCAN_FIELD_OF_VIEW, _field_of_view_problem(geometry))
            self._report(FaultCode.SMALL_OVERHANG, _overhang_problem(self._overhang, widest))

    def _report(self, code: FaultCode, detail: str) -> None:
        """Sets the warning, or clears it if `detail` is empty."""
        if detail:
            self._sensors.setup_warnings.add(code, detail=detail)
        else:
            self._sensors.setup_warnings.clear(code)


def _range_min_problem(geometry: ScanGeometry, radius: float) -> str:
    if geometry.sees_close_enough(radius):
        return ""
    return (
        f"range_min is {geometry.range_min:.2f} m, which hides obstacles up to "
        f"{geometry.blind_range:.2f} m from the robot's centre, but the robot drives to within "
        f"{radius + Spacing.of(radius).safety_margin:.2f} m of them"
    )


def _field_of_view_problem(geometry: ScanGeometry) -> str:
    if geometry.is_full_circle:
        return ""
    return f"angle_min to angle_max covers {math.degrees(geometry.field_of_view):.0f}° of 360°"


def _overhang_problem(overhang: float | None, radius: float) -> str:
    hidden = default_overhang(radius)
    if overhang is None or overhang >= hidden - _ROUNDING_ERROR:
        return ""
    return (
        f"overhang is {overhang:g} m, but a scan that hits only the scanner of a robot "
        f"of radius {radius:g} m misses {hidden:.2f} m"
    )
