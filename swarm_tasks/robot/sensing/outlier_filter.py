"""Keeping a single wild message out of a stream of poses."""

import math

from swarm_tasks.robot.datatypes import Pose

#: A step is a leap beyond this distance in m or turn in rad, which localisation seldom corrects,
_LEAP, _LEAP_TURN = 0.3, 0.8
#: and beyond these speeds in m/s and rad/s, which no robot that we drive exceeds.
_FASTEST, _FASTEST_TURN = 2.0, 6.0
_SETTLED_AFTER = 3  # messages: a wild first one, the right one that is held, and the next


def is_jump(before: Pose, after: Pose, elapsed: float = 0.0) -> bool:
    """Whether no robot moves from one pose to the other in `elapsed` seconds."""
    if math.hypot(after.x - before.x, after.y - before.y) > _LEAP + _FASTEST * elapsed:
        return True
    turn = abs(math.remainder(after.yaw - before.yaw, math.tau))
    return turn > _LEAP_TURN + _FASTEST_TURN * elapsed


def _gap(first: Pose, second: Pose) -> float:
    """The size of the step between two poses, as a multiple of a leap."""
    x, y, turn = first.towards(second)
    return math.hypot(x, y) / _LEAP + abs(turn) / _LEAP_TURN


class OutlierFilter:
    """Holds back a pose that leaps, until the next message shows whether the leap was real.

    A real leap is therefore one message late, and any other pose passes at once.
    """

    def __init__(self) -> None:
        #: Whether the first pose, which passes unchecked, has been borne out or replaced.
        self.settled = False
        self._last: tuple[float, Pose] | None = None
        self._held: Pose | None = None
        self._messages = 0

    def admit(self, now: float, pose: Pose, suspect: bool = False) -> tuple[Pose, ...]:
        """The poses to believe now, oldest first. One that is `suspect` is held like a leap."""
        last, held, self._held = self._last, self._held, None
        self._messages += 1
        self.settled |= self._messages > _SETTLED_AFTER
        if held and last:
            self._last = now, pose
            return (held, pose) if _gap(held, pose) < _gap(last[1], pose) else (pose,)
        if last and (suspect or is_jump(last[1], pose, now - last[0])):
            self._held = pose
            return ()
        self._last, self.settled = (now, pose), bool(last)
        return (pose,)
