"""Recording for how long each obstacle near a robot has stayed in its place."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, Points
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.robot.motion.barriers.sensor_view import SensorView


@dataclass(frozen=True)
class _Tuning:
    #: The most time in s that one observation counts for.
    max_observation_time: float = 2.0
    #: A place that is out of sight is forgotten after this time in s. The time lets a robot back
    #: out of a long corridor and return.
    memory_time: float = 180.0
    #: The most places to remember. It bounds the time of an update.
    max_places: int = 300


_TUNING = _Tuning()


class ObstacleHistory:
    """The places at which a robot has seen obstacles. Each is forgotten once it is seen free.

    An obstacle within `tolerance` m of a remembered place has not moved.
    """

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._places = np.zeros(0, dtype=complex)
        #: For each place, how long it has been seen occupied, and when it was seen last, in s.
        self._durations, self._last_seen = np.zeros((2, 0))
        self._last_update = -math.inf

    def forget(self, blockage: Blockage) -> None:
        """Restarts the time of the obstacles at a blockage, which has proved to be none."""
        self._keep(np.array([not blockage.is_at(place) for place in self._places], dtype=bool))

    def update(self, now: float, centres: Points, view: SensorView) -> Array:
        """Takes the obstacles at `centres`, and returns for how long each has stayed, in s."""
        elapsed = min(max(now - self._last_update, 0.0), _TUNING.max_observation_time)
        self._last_update = now
        if not (len(centres) or len(self._places)):
            return np.zeros(0)
        matches = abs(self._places[:, None] - centres) < self._tolerance
        occupied = matches.any(axis=1)
        self._durations = self._durations + elapsed * occupied
        self._last_seen = np.where(occupied, now, self._last_seen)
        durations = (matches * self._durations[:, None]).max(axis=0, initial=0.0)
        kept = now - self._last_seen < _TUNING.memory_time
        if not occupied.all():
            kept[~occupied] &= ~view.shows_free(self._places[~occupied], from_poses=True)
        self._keep(kept)
        if len(unmatched := centres[~matches.any(axis=0)]):
            self._add(now, unmatched)
        return np.asarray(durations)

    def _add(self, now: float, centres: Points) -> None:
        new = centres[np.unique(np.round(centres / self._tolerance), return_index=True)[1]]
        self._places = np.concatenate((self._places, new))
        self._durations = np.concatenate((self._durations, np.zeros(len(new))))
        self._last_seen = np.concatenate((self._last_seen, np.full(len(new), now)))
        if len(self._places) > _TUNING.max_places:
            self._keep(np.argsort(-self._last_seen, kind="stable")[: _TUNING.max_places])

    def _keep(self, which: np.ndarray) -> None:
        self._places = self._places[which]
        self._durations, self._last_seen = self._durations[which], self._last_seen[which]
