"""Which of the neighbours that have fallen silent a robot forgets, and which it misses."""

from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.sensing.sensor_state import REDISCOVERY, SensorState

_SILENT_AFTER = 0.6  # s: three poses in a row are missing, at the default `delay`


def forget_departed(now: float, senses: SensorState, pilot: MotionPlanner) -> None:
    """Forget the silent robots that the scan would show, or that may be out of hearing."""
    if not (pose := senses.pose):
        return
    senses.forget_strays(now - REDISCOVERY)  # one wrong message must not block the floor for good
    senses.forget_neighbours(
        now - _SILENT_AFTER,
        lambda place: senses.sees_all_round or pilot.may_be_out_of_range(pose, place),
    )
    # While this robot was cut off itself, the others were free to drive on.
    stale, ended = senses.outage
    if now - ended > REDISCOVERY:
        began = stale - pilot.silent_halt_time - _SILENT_AFTER
        senses.forget_neighbours(
            ended, lambda place: pilot.may_be_out_of_range(pose, place, ended - began), began
        )


def missed_neighbours(now: float, senses: SensorState, pilot: MotionPlanner) -> dict[str, complex]:
    """The robots that must be told that their poses do not arrive, and where each was last heard.

    A robot that still hears the counter would otherwise drive on, out of the ground that is
    allowed for it. Half of the time that is allowed remains for the message to get through.
    """
    before = now - pilot.silent_halt_time / 2
    if senses.silent_neighbours(before):
        forget_departed(now, senses, pilot)
    return senses.silent_neighbours(before)
