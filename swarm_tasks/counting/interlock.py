"""Whether the swarm may move: the ordering of stops and starts. docs/orders.md has the argument.

Each `swarm-tasks stop` has an id, and stays in force until a start names that id. So no late or
repeated start can undo it. A start names only the stops that were typed before it. It tells them
by their ages, which each process counts on by its own clock, so no two clocks need agree.
"""

import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from itertools import islice

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Orders

#: How many stops a process keeps in force, how many lifted ones it names, and how many of those and
#: of starts it remembers. It remembers far more than it names, so that old lists are no news to it.
_MOST_STOPS, _MOST_NAMED, _MOST_REMEMBERED = 8, 16, 4096
#: Seconds at which an age stops growing, so that the messages which carry it stop changing.
_OLDEST = 600.0
#: Seconds by which a start must follow a stop. Anything less is a tie, which goes to the stop.
_TIE = 0.1
#: Seconds after hearing a stop in which a bare `true` is taken for one that the stop overtook.
_OVERTAKEN = 2.0
#: Seconds after a simulation's last message for which a real process still takes it to be running.
_SIMULATION_LINGERS = 5.0


def new_order_id() -> str:
    return secrets.token_hex(4)


class Stops:
    """The stops that one process knows to be in force. `clock` gives steady seconds."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        #: For each stop, the latest moment on this clock at which it can have been typed.
        self.typed: dict[str, float] = {}
        self._heard: dict[str, float] = {}
        self._lifted: dict[str, None] = {}  # an ordered set

    def __bool__(self) -> bool:
        return bool(self.typed)

    @property
    def lifted(self) -> tuple[str, ...]:
        """The latest lifted stops, to be named to other processes."""
        return tuple(islice(reversed(self._lifted), _MOST_NAMED))[::-1]

    def ages(self, resolution: float = 0.1) -> dict[str, float]:
        """The seconds that have surely passed since each stop, rounded down to the resolution."""
        now = self._clock()
        ages = {stop: min(max(now - typed, 0.0), _OLDEST) for stop, typed in self.typed.items()}
        return {s: round(math.floor(age / resolution) * resolution, 3) for s, age in ages.items()}

    def add(self, ages: Mapping[str, float]) -> bool:
        """Returns whether any of the stops is new. A delay makes a stop look later, not earlier."""
        now, before = self._clock(), set(self.typed)
        self.name_again(ages)
        for stop, age in ages.items():
            if stop not in self._lifted:
                self.typed[stop] = min(self.typed.get(stop, math.inf), now - age)
                self._heard.setdefault(stop, now)
        for stop in sorted(self.typed, key=self.typed.__getitem__)[:-_MOST_STOPS]:
            del self.typed[stop], self._heard[stop]  # a start after the others follows it too
        return not before.issuperset(self.typed)

    def lift(self, stops: Iterable[str]) -> None:
        for stop in stops:
            self._lifted.setdefault(stop)
            self.typed.pop(stop, None)
            self._heard.pop(stop, None)
        while len(self._lifted) > _MOST_REMEMBERED:
            del self._lifted[next(iter(self._lifted))]

    def name_again(self, stops: Iterable[str]) -> None:
        """Another process still holds these stops. Those that were lifted become the latest."""
        for stop in stops:
            if stop in self._lifted and stop not in self.lifted:
                self._lifted[stop] = self._lifted.pop(stop)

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
    """The swarm may move if the last `last_flag` was to start, and none of the `stops` is in force.

    A process that is not `simulated` takes no start while it hears a simulation's station.
    """

    def __init__(self, runtime: Runtime, simulated: bool) -> None:
        self.stops = Stops(runtime.steady_time)
        #: The last flag on the enabled topic, or True after a start. None if there has been none.
        self.last_flag: bool | None = None
        self._now, self._simulated = runtime.clock.now, simulated
        self._starts: deque[str] = deque(maxlen=_MOST_REMEMBERED)
        self._started = self._simulation_heard = -math.inf

    @property
    def stopped(self) -> bool:
        return self.last_flag is False or bool(self.stops)

    @property
    def hears_simulation(self) -> bool:
        return self._now() - self._simulation_heard <= _SIMULATION_LINGERS

    def refuses(self, simulated: bool) -> bool:
        """Whether to ignore a station's message, given whether it is from a simulation.

        A start is taken back if it may have been the simulation's, or if the message is no stray.
        """
        if self._simulated or not simulated:
            return False
        now = self._now()
        if self.last_flag and (self.hears_simulation or now - self._started <= _SIMULATION_LINGERS):
            self.last_flag = None
        self._simulation_heard = now
        return True

    def on_enabled(self, enabled: bool) -> None:
        if not enabled:
            self.last_flag = False
        elif not self.hears_simulation:
            self.last_flag, self._started = True, self._now()

    def on_orders(self, orders: Orders) -> bool:
        """Take in their stops. Returns whether one of them is new."""
        return self.stops.add(orders.stops) if self.hears_simulation else self.stops.merge(orders)

    def take_start(self, orders: Orders) -> bool:
        """Returns whether the orders hold a start that takes effect now. Each does so only once."""
        if not orders.start or self.stops or self.hears_simulation or orders.start in self._starts:
            return False
        self._starts.append(orders.start)
        self.last_flag, self._started = True, self._now()
        return True
