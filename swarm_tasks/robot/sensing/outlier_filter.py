"""Removing single outliers from a stream of poses."""

import math
from dataclasses import dataclass

from swarm_tasks.robot.datatypes import Pose


@dataclass(frozen=True)
class _Tuning:
    #: A step is a jump if it exceeds the robot's possible motion by this distance in m, or by this
    #: angle in rad. Localisation seldom corrects a pose by more.
    jump_distance: float = 0.3
    jump_angle: float = 0.8
    #: The speeds in m/s and rad/s that are assumed to bound a robot's motion. They are fixed, and
    #: do not follow the scenario's limits.
    max_speed: float = 2.0
    max_turn_rate: float = 6.0
    #: The number of messages that it takes to replace a wrong first pose: the wrong pose, the right
    #: pose that is held back, and the pose that confirms it.
    settling_messages: int = 3


_TUNING = _Tuning()


def is_jump(before: Pose, after: Pose, elapsed: float = 0.0) -> bool:
    """Returns whether no robot can move from one pose to the other in `elapsed` s."""
    distance = math.hypot(after.x - before.x, after.y - before.y)
    if distance > _TUNING.jump_distance + _TUNING.max_speed * elapsed:
        return True
    turn = abs(math.remainder(after.yaw - before.yaw, math.tau))
    return turn > _TUNING.jump_angle + _TUNING.max_turn_rate * elapsed


def _step_size(first: Pose, second: Pose) -> float:
    """Returns the size of the step between two poses, as a multiple of the smallest jump."""
    x, y, turn = first.motion_to(second)
    return math.hypot(x, y) / _TUNING.jump_distance + abs(turn) / _TUNING.jump_angle


class OutlierFilter:
    """A filter that holds back a pose which jumps, until the next pose confirms or refutes it.

    A real jump is therefore one message late. Other poses pass at once, unless the caller marks
    them as `suspect`.
    """

    def __init__(self) -> None:
        #: Whether the first pose, which passes unchecked, has been confirmed or replaced.
        self.settled = False
        self._last: tuple[float, Pose] | None = None  # the last admitted pose, with its time
        self._pending: Pose | None = None
        self._message_count = 0

    def admit(self, now: float, pose: Pose, suspect: bool = False) -> tuple[Pose, ...]:
        """Takes a pose, and returns the poses that pass, oldest first.

        A `suspect` pose is held back even if it does not jump.
        """
        last, pending = self._last, self._pending
        self._pending = None
        self._message_count += 1
        self.settled |= self._message_count > _TUNING.settling_messages
        if pending and last:
            self._last = now, pose
            is_confirmed = _step_size(pending, pose) < _step_size(last[1], pose)
            return (pending, pose) if is_confirmed else (pose,)
        if last and (suspect or is_jump(last[1], pose, now - last[0])):
            self._pending = pose
            return ()
        self._last = now, pose
        self.settled = bool(last)
        return (pose,)
