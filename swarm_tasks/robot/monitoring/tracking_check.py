"""Whether a pose follows the commands. It may lag them by anything up to the agent's `delay`.

The way is cut into legs, each long enough to tell from noise. Motion is taken in the pose's own
frame, ahead and aside, which no lag can turn. A correction of the pose spoils one leg, and a fault
spoils them all.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import dropwhile

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot

_LEG, _LEG_TURN = 0.1, 0.25  # m or rad
_LEGS = 3  # in a row that make a fault
_RECENT = 5  # legs of driving, of which as many may also fail with gaps between them
_DRIFT = 0.3  # m aside in those legs, besides the one that a correction may have spoilt
_OVERSHOOT = 1.5  # times the commanded way, beyond which a pose has outrun the wheels
_SHARE = 0.25  # of what was commanded: a base may be slower than its scenario says
_SPIN = 0.8  # rad in one step, beyond any correction
_NOISE = 0.02  # m
_DEAD_TURN = 0.5  # rad/s, below which a base need not turn


@dataclass
class Leg:
    """What the base must surely have done, and what the pose did."""

    way: float = 0.0
    turn: float = 0.0
    ahead: float = 0.0
    aside: float = 0.0
    turned: float = 0.0
    swung: float = 0.0  # in all, where `turn` and `turned` are of the latest steady turn
    #: The longest way that the commands can have caused, and the fastest of them.
    most: float = 0.0
    fastest: float = 0.0

    @classmethod
    def total(cls, legs: Iterable[Leg]) -> Leg:
        return cls(*map(sum, zip(*(vars(leg).values() for leg in legs), strict=True)))

    def ignored_below(self, speed: float) -> bool:
        """Whether the robot stood, on commands that were all below that speed."""
        return self.way >= _LEG and self.fastest < speed and abs(self.ahead) < _SHARE * self.way

    def fails(self, radius: float) -> bool:
        """A pose may be that of a marker anywhere on the body, which swings aside in a turn."""
        if self.turn >= _LEG_TURN and self.turned < _SHARE * self.turn:
            return True
        sideways = abs(self.aside) > self.ahead + radius * abs(self.swung) + _NOISE
        return self.way >= _LEG and (self.ahead < _SHARE * self.way or sideways)


class TrackingCheck:
    """Call `see` at every step, and then `tell` if the base is given a command."""

    def __init__(self, robot: Robot, delay: float) -> None:
        self._robot, self._delay = robot, delay
        self._dead_turn = min(_DEAD_TURN, robot.max_turn / 2)
        #: The way that has been commanded in all, in m.
        self.told = 0.0
        #: The legs in a row that have failed, and how many have passed in all.
        self.failed: list[Leg] = []
        self.passed = 0
        self._recent: deque[Leg] = deque(maxlen=_RECENT)  # the legs of driving, passed or failed
        self._drifting = False
        self._spun = False  # whether the heading has leapt since a leg last passed
        self._command = self._velocity = STOP
        #: For each step of the last `delay`: its end, the velocity, and `told` by then.
        self._steps: deque[tuple[float, Velocity, float]] = deque()
        self._leg, self._began = Leg(), (0.0, 0.0)  # when, and `told` then

    @property
    def speed(self) -> float:
        return self._velocity.linear

    @property
    def drove(self) -> bool:
        """Whether all the legs of a fault were legs of driving."""
        return sum(leg.way >= _LEG for leg in self.failed) >= _LEGS

    @property
    def suspect(self) -> bool:
        """Whether a fault is likely. One leg without motion may be no more than a late pose."""
        astray = (math.hypot(leg.ahead, leg.aside) > leg.way / 2 >= _LEG / 2 for leg in self.failed)
        return self._spun or len(self.failed) > 1 or any(astray)

    def tell(self, command: Velocity) -> None:
        self._command = command

    def forget(self) -> None:
        """Drop the evidence so far, because the pose is known to be right."""
        self.failed, self._drifting = [], False
        self._recent.clear()
        self.rest()

    def rest(self) -> None:
        """It is not being steered."""
        if self._steps:
            self._steps.clear()
            self._command = self._velocity = STOP

    def see(self, now: float, step: Pose, heard: bool = True) -> None:
        """`step` is the pose's motion since the last call, in its own frame.

        No leg ends unless a pose was `heard` since then: silence is another fault.
        """
        steps = self._steps
        if not steps:
            steps.append((now, STOP, self.told))
            self._leg, self._began = Leg(), (now, self.told)
            return
        elapsed, leg = now - steps[-1][0], self._leg
        self._velocity = velocity = self._least(elapsed)
        self.told += velocity.linear * elapsed
        steps.append((now, velocity, self.told))
        while len(steps) > 1 and steps[0][0] <= now - self._delay:
            steps.popleft()
        # Whatever the lag, the motion that shows now was commanded within the last `delay`.
        speeds, turns = zip(*(entry[1] for entry in steps), strict=True)
        leg.way = max(leg.way + min(speeds) * elapsed, steps[0][2] - self._began[1])
        leg.most += max(speeds) * elapsed
        leg.fastest = max(leg.fastest, *speeds)
        if min(turns) >= self._dead_turn or max(turns) <= -self._dead_turn:
            leg.turn += math.copysign(min(map(abs, turns)), turns[0]) * elapsed
            leg.turned += step.yaw
        else:
            leg.turn = leg.turned = 0.0
        leg.ahead, leg.aside = leg.ahead + step.x, leg.aside + step.y
        leg.swung += step.yaw
        right, left = min(*turns, 0.0) * self._delay, max(*turns, 0.0) * self._delay
        if not right - _SPIN <= step.yaw <= left + _SPIN:
            # The body has made no such turn, so the leap must not excuse any motion aside.
            self._spun, leg.swung = True, leg.swung - step.yaw
        # In stop-and-go traffic little is sure from the commands, but the pose shows the way.
        shown = math.hypot(leg.ahead, leg.aside) - self._robot.radius * abs(leg.swung)
        if min(shown / _OVERSHOOT, leg.most) >= _LEG:
            leg.way = max(leg.way, _LEG)
        long = leg.way >= _LEG or abs(leg.turn) >= _LEG_TURN
        if heard and long and now - self._began[0] >= self._delay / 3 - 1e-6:
            self._close(now)

    def fault(self, on_trial: bool = False) -> FaultCode | None:
        """What the last legs show, if each of them and their sum have failed.

        For a robot that is `on_trial`, one leg of driving is enough.
        """
        legs = 1 if on_trial and self.failed and self.failed[-1].way >= _LEG else _LEGS
        if len(self.failed) < legs:
            return FaultCode.WRONG_WAY if self._drifting else None
        total = Leg.total(self.failed[-legs:])
        if not total.fails(self._robot.radius):
            return None
        moved = math.hypot(total.ahead, total.aside)
        if moved > _OVERSHOOT * total.most + _LEG:
            return FaultCode.MOVED
        against = total.turned < -_SHARE * total.turn < 0
        return (
            FaultCode.WRONG_WAY
            if against or moved > total.way / 2 + 2 * _NOISE
            else FaultCode.NOT_FOLLOWING
        )

    def _drifts(self) -> bool:
        """Whether the recent legs fail in sum, though noise or a turn has let some of them pass."""
        radius, recent = self._robot.radius, self._recent
        asides = sorted((leg.aside for leg in recent), key=abs)
        beside_largest = math.copysign(1, asides[-1]) * sum(asides[:-1])
        if beside_largest > _DRIFT and Leg.total(recent).fails(radius):
            return True
        if not self.failed or sum(leg.fails(radius) for leg in recent) < _LEGS:
            return False
        total = Leg.total(dropwhile(lambda leg: not leg.fails(radius), recent))
        return total.fails(radius) and math.hypot(total.ahead, total.aside) > total.way / 2

    def _least(self, elapsed: float) -> Velocity:
        """That of a base which speeds up as slowly as its limits allow, and brakes at once."""
        (speed, turn), (linear, angular), robot = self._velocity, self._command, self._robot
        side = math.copysign(1, angular)
        turning = min(abs(angular), side * turn + robot.max_turn_acceleration * elapsed)
        return Velocity(min(linear, speed + robot.max_acceleration * elapsed), side * turning)

    def _close(self, now: float) -> None:
        leg = self._leg
        if leg.turn < 0:
            leg.turn, leg.turned = -leg.turn, -leg.turned
        if leg.fails(self._robot.radius):
            self.failed = [*self.failed[1 - _LEGS :], leg]
        elif leg.way >= _LEG:
            self.failed, self.passed, self._spun = [], self.passed + 1, False
        else:  # a turn that follows says nothing of the way
            self.failed = [each for each in self.failed if each.way >= _LEG]
            leg.turn = leg.turned = 0.0
            return
        if leg.way >= _LEG:
            self._recent.append(leg)
            self._drifting = self._drifts()
        self._leg, self._began = Leg(), (now, self.told)
