"""Handling the neighbours whose poses have stopped arriving: forgetting or notifying them."""

from dataclasses import dataclass

from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.sensing.neighbour_tracker import NEIGHBOUR_TUNING
from swarm_tasks.robot.sensing.sensor_state import SensorState


@dataclass(frozen=True)
class _Tuning:
    #: The time in s without a pose after which a neighbour is silent. At the default `delay`, three
    #: poses in a row are then missing, so that a single lost pose has no effect.
    silence_timeout: float = 0.6


_TUNING = _Tuning()


def forget_departed(now: float, sensors: SensorState, planner: MotionPlanner) -> None:
    """Forgets each silent neighbour that the scan would show, or that may be out of range."""
    if not (pose := sensors.pose):
        return
    neighbours, rediscovery_time = sensors.neighbours, NEIGHBOUR_TUNING.rediscovery_time
    # One wrong message must not block the floor permanently.
    neighbours.forget_unconfirmed(now - rediscovery_time)
    for name, position in neighbours.last_received(now - _TUNING.silence_timeout).items():
        if sensors.scan_source.has_full_coverage or planner.may_be_out_of_range(
            pose, position, body=neighbours.bodies.get(name)
        ):
            neighbours.remove(name)
    # While this robot's own link was down, its neighbours were free to drive on.
    outage_start, outage_end = neighbours.outage
    if now - outage_end > rediscovery_time:
        since = outage_start - planner.silent_halt_time - _TUNING.silence_timeout
        for name, position in neighbours.last_received(outage_end, after=since).items():
            body = neighbours.bodies.get(name)
            if planner.may_be_out_of_range(pose, position, outage_end - since, body):
                neighbours.remove(name)


def missed_neighbours(
    now: float, sensors: SensorState, planner: MotionPlanner
) -> dict[str, complex]:
    """Returns the last position of each neighbour to notify that its poses do not arrive.

    A neighbour that still receives counts would otherwise drive on, and leave its keep-out area. It
    is reported after half of `silent_halt_time`, so that the other half remains for the report to
    arrive. The neighbours that have probably left are forgotten first.
    """
    before = now - planner.silent_halt_time / 2
    if sensors.neighbours.last_received(before):
        forget_departed(now, sensors, planner)
    return sensors.neighbours.last_received(before)
