"""Whether the swarm may move: the ordering of stops and starts. docs/orders.md has the argument.

Each `swarm-tasks stop` has an id, and stays in force until a start names that id. So no late or
repeated start can undo it. A start names only the stops that were typed before it. It tells them
by their ages, which each process counts on by its own clock, so no two clocks need agree.
"""

import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Mapping

from swarm_tasks.topics import Orders

#: How many stops a process keeps in force, and how many lifted stops and starts it remembers.
#: A late copy of a lifted stop that has been forgotten stops the swarm again.
_MOST_STOPS, _MOST_REMEMBERED = 8, 16
#: Seconds at which an age stops growing, so that the messages which carry it stop changing.
_OLDEST = 600.0
#: Seconds by which a start must follow a stop. Anything less is a tie, which goes to the stop.
_TIE = 0.1
#: Seconds after hearing a stop in which a bare `true` is taken for one that the stop overtook.
_OVERTAKEN = 2.0


def new_order_id() -> str:
    return secrets.token_hex(4)


class Stops:
    """The stops that one process knows to be in force. `clock` gives steady seconds."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        #: For each stop, the latest moment on this clock at which it can have been typed.
        self.typed: dict[str, float] = {}
        self._heard: dict[str, float] = {}
        self._lifted: deque[str] = deque(maxlen=_MOST_REMEMBERED)

    def __bool__(self) -> bool:
        return bool(self.typed)

    @property
    def lifted(self) -> tuple[str, ...]:
        return tuple(self._lifted)

    def ages(self, resolution: float = 0.1) -> dict[str, float]:
        """The seconds that have surely passed since each stop, rounded down to the resolution."""
        now = self._clock()
        ages = {stop: min(max(now - typed, 0.0), _OLDEST) for stop, typed in self.typed.items()}
        return {s: round(math.floor(age / resolution) * resolution, 3) for s, age in ages.items()}

    def add(self, ages: Mapping[str, float]) -> bool:
        """Returns whether any of the stops is new. A delay makes a stop look later, not earlier."""
        now, before = self._clock(), set(self.typed)
        for stop, age in ages.items():
            if stop not in self._lifted:
                self.typed[stop] = min(self.typed.get(stop, math.inf), now - age)
                self._heard.setdefault(stop, now)
        for stop in sorted(self.typed, key=self.typed.__getitem__)[:-_MOST_STOPS]:
            del self.typed[stop], self._heard[stop]  # a start after the others follows it too
        return not before.issuperset(self.typed)

    def lift(self, stops: Iterable[str]) -> None:
        for stop in stops:
            if stop not in self._lifted:
                self._lifted.append(stop)
            self.typed.pop(stop, None)
            self._heard.pop(stop, None)

    def merge(self, orders: Orders) -> bool:
        """Take in what another process knows. Returns whether it holds a new stop."""
        self.lift(orders.lifted)
        return bool(orders.stops) and self.add(orders.stops)

    def typed_before(self, moment: float) -> list[str]:
        """The stops that a start may lift, if it was typed at `moment` or later."""
        return [stop for stop, typed in self.typed.items() if typed + _TIE < moment]

    def settled(self) -> list[str]:
        """The stops that a bare `true`, which has no age, may lift."""
        now = self._clock()
        return [stop for stop, heard in self._heard.items() if now - heard > _OVERTAKEN]


class Interlock:
    """The swarm may move if the last `word` was to start, and none of the `stops` is in force."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.stops = Stops(clock)
        #: The last flag on the enabled topic, or True after a start. None if there has been none.
        self.word: bool | None = None
        self._starts: deque[str] = deque(maxlen=_MOST_REMEMBERED)

    @property
    def stopped(self) -> bool:
        return self.word is False or bool(self.stops)

    def take_start(self, orders: Orders) -> bool:
        """Returns whether the orders hold a start that takes effect now. Each does so only once."""
        if not orders.start or orders.start in self._starts or self.stops:
            return False
        self._starts.append(orders.start)
        self.word = True
        return True
