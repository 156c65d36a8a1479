"""Which of the neighbours that have fallen silent a robot forgets, and which it misses."""

from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.sensing.neighbour_tracker import NEIGHBOUR_TUNING
from swarm_tasks.robot.sensing.sensor_state import SensorState

_SILENT_AFTER = 0.6  # s: three poses in a row are missing, at the default `delay`


def forget_departed(now: float, sensors: SensorState, planner: MotionPlanner) -> None:
    """Forget the silent robots that the scan would show, or that may be out of hearing."""
    if not (pose := sensors.pose):
        return
    neighbours, rediscovery_time = sensors.neighbours, NEIGHBOUR_TUNING.rediscovery_time
    # One wrong message must not block the floor for good.
    neighbours.forget_unconfirmed(now - rediscovery_time)
    neighbours.forget(
        now - _SILENT_AFTER,
        lambda place: (
            sensors.scan_source.sees_all_round or planner.may_be_out_of_range(pose, place)
        ),
    )
    # While this robot was cut off itself, the others were free to drive on.
    stale, ended = neighbours.outage
    if now - ended > rediscovery_time:
        began = stale - planner.silent_halt_time - _SILENT_AFTER
        neighbours.forget(
            ended, lambda place: planner.may_be_out_of_range(pose, place, ended - began), began
        )


def missed_neighbours(
    now: float, sensors: SensorState, planner: MotionPlanner
) -> dict[str, complex]:
    """The robots that must be told that their poses do not arrive, and where each was last heard.

    A robot that still hears the counter would otherwise drive on, out of the ground that is
    allowed for it. Half of the time that is allowed remains for the message to get through.
    """
    before = now - planner.silent_halt_time / 2
    if sensors.neighbours.last_received(before):
        forget_departed(now, sensors, planner)
    return sensors.neighbours.last_received(before)
