"""Whether a pose follows the commands. It may lag them by anything up to the agent's `delay`.

The way is cut into legs, each long enough to tell from noise. Motion is taken in the pose's own
frame, ahead and aside, which no lag can turn. A correction of the pose spoils one leg, and a fault
spoils them all.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import astuple, dataclass

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot

_LEG, _LEG_TURN = 0.1, 0.25  # m or rad
_LEGS = 3  # in a row that make a fault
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

    def ignored_below(self, speed: float) -> bool:
        """Whether the robot stood, on commands that were all below that speed."""
        return self.way >= _LEG and self.fastest < speed and abs(self.ahead) < _SHARE * self.way

    def fails(self, radius: float) -> bool:
        """A pose may be that of a marker anywhere on the body, which swings aside in a turn."""
        if self.turn >= _LEG_TURN and self.turned < _SHARE * self.turn:
            return True
        sideways = abs(self.aside) > self.ahead + radius * abs(self.swung) + _NOISE
        return self.way >= _LEG and (self.ahead < _SHARE * self.way or sideways)


class Following:
    """Call `see` at every step, and then `tell` if the base is given a command."""

    def __init__(self, robot: Robot, delay: float) -> None:
        self._robot, self._delay = robot, delay
        self._dead_turn = min(_DEAD_TURN, robot.max_turn / 2)
        #: The way that has been commanded in all, in m.
        self.told = 0.0
        #: The legs in a row that have failed, and how many have passed in all.
        self.failed: list[Leg] = []
        self.passed = 0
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
        self._spun |= abs(step.yaw) > _SPIN + max(map(abs, turns)) * self._delay
        long = leg.way >= _LEG or abs(leg.turn) >= _LEG_TURN
        if heard and long and now - self._began[0] >= self._delay / 3 - 1e-6:
            self._close(now)

    def fault(self, on_trial: bool = False) -> FaultCode | None:
        """What the last legs show, if each of them and their sum have failed.

        For a robot that is `on_trial`, one leg of driving is enough.
        """
        legs = 1 if on_trial and self.failed and self.failed[-1].way >= _LEG else _LEGS
        if len(self.failed) < legs:
            return None
        total = Leg(*map(sum, zip(*map(astuple, self.failed[-legs:]), strict=True)))
        if not total.fails(self._robot.radius):
            return None
        moved = math.hypot(total.ahead, total.aside)
        if moved > 1.5 * total.most + _LEG:
            return FaultCode.MOVED
        against = total.turned < -_SHARE * total.turn < 0
        return (
            FaultCode.WRONG_WAY
            if against or moved > total.way / 2 + 2 * _NOISE
            else FaultCode.NOT_FOLLOWING
        )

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
        self._leg, self._began = Leg(), (now, self.told)
