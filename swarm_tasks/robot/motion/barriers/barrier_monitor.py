"""Keeping one robot's barriers up to date, from its sensors, the counter's news and the orders."""

import math
from collections import Counter
from dataclasses import dataclass

from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.floor.floor import Floor
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.robot.motion.barriers.blockage_detector import BlockageDetector, TripPlanner
from swarm_tasks.robot.motion.barriers.blockage_memory import BlockageMemory
from swarm_tasks.robot.motion.barriers.sensor_view import SensorView
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.topics import NO_CLOSURES, Closures, RegionBlockages


@dataclass(frozen=True)
class _Tuning:
    #: The time in s over which the robot's turning is measured.
    turn_period: float = 0.35
    #: The sensors are not used after a turn of more than this in that time, in rad, because a scan
    #: and a pose of different ages then misplace the hits.
    max_turn: float = 0.2
    #: The least time between two observations, in s. A shorter time costs more CPU.
    observation_period: float = 0.75
    #: A known blockage is gone if this share of its points is seen free, and present if this share
    #: is seen occupied.
    evidence_share: float = 0.5
    #: The observations in a row that show a blockage to be gone, and to be present. The second is
    #: larger, because a robot that drives past looks like a blockage for a moment.
    observations_until_gone: int = 2
    observations_until_present: int = 3
    #: A blockage is this robot itself if this share of its points lies on the robot.
    own_body_share: float = 0.3


_TUNING = _Tuning()


class BarrierMonitor:
    """The owner of a robot's `BlockageMemory`, and of the `BarrierMap` that its trips use."""

    def __init__(self, floor: Floor, sensors: SensorState, planner: TripPlanner) -> None:
        self.memory = BlockageMemory()
        self.map = BarrierMap(floor)
        #: Whether other robots have reported this robot itself as a blockage.
        self.obstructs = False
        self._floor = floor
        self._sensors = sensors
        self._planner = planner
        self._detector = BlockageDetector(floor.spacing)
        self._mapped: tuple[object, ...] = NO_CLOSURES, (), ()
        #: For each blockage, the observations in a row that showed it: present if positive.
        self._evidence: Counter[Blockage] = Counter()
        self._last_heading = -math.inf, 0.0  # the time, and the yaw
        self._recent_turns = 0.0, 0.0  # in rad, in the last two periods
        self._last_observation = -math.inf

    def is_outdated(self, closures: Closures) -> bool:
        """Returns whether `update_map` would change the map."""
        return self._mapped != (closures, self.memory.certain, self.memory.doubtful)

    def update_map(self, closures: Closures) -> None:
        certain, doubtful = self.memory.certain, self.memory.doubtful
        self._mapped = closures, certain, doubtful
        self.map = BarrierMap(
            self._floor,
            list(closures.closed.values()),
            [blockage.shape for blockage in certain],
            [blockage.shape for blockage in doubtful],
        )

    def on_message(self, now: float, message: RegionBlockages) -> None:
        for blockage in self.memory.on_message(now, message):
            self._detector.history.forget(blockage)

    def observe(self, now: float, pose: Pose, driving: bool) -> None:
        """Checks known blockages against the sensors, and looks for new ones while `driving`."""
        if not (driving or self.memory.known):
            self.obstructs = False
            return
        if not self._is_time_to_observe(now, pose):
            return
        position, scan = complex(pose.x, pose.y), self._sensors.scan
        sensing_range = scan.max_range if scan else math.inf
        nearby = [b for b in self.memory.known if abs(b.centres - position).min() < sensing_range]
        self._evidence = Counter({blockage: self._evidence[blockage] for blockage in nearby})
        self.obstructs = False
        if not (driving or nearby) or not self._sensors.detects_robots:
            return
        view = SensorView(
            self._floor, pose, self._sensors.surroundings(now), max(self._recent_turns)
        )
        for blockage in nearby:
            if not self._is_own_body(blockage, position):
                self._weigh_evidence(now, blockage, view)
            elif driving:  # this robot was only waiting
                self._clear(now, blockage)
            elif blockage in (*self.memory.certain, *self.memory.doubtful):  # it has not lapsed
                self.obstructs = True
        if driving:
            for blockage in self._detector.update(now, view, self._planner):
                self.memory.on_seen(now, blockage)

    def _is_time_to_observe(self, now: float, pose: Pose) -> bool:
        time, yaw = self._last_heading
        if 0 <= now - time < _TUNING.turn_period:
            return False
        self._last_heading = now, pose.yaw
        turn = abs(math.remainder(pose.yaw - yaw, math.tau))
        self._recent_turns = self._recent_turns[1], turn
        if (
            turn > _TUNING.max_turn
            or 0 <= now - self._last_observation < _TUNING.observation_period
        ):
            return False
        self._last_observation = now
        return True

    def _is_own_body(self, blockage: Blockage, position: complex) -> bool:
        spacing = self._floor.spacing
        on_body = abs(blockage.centres - position) < spacing.radius + spacing.safety_margin / 2
        return bool(on_body.mean() >= _TUNING.own_body_share)

    def _weigh_evidence(self, now: float, blockage: Blockage, view: SensorView) -> None:
        spacing, streak = self._floor.spacing, self._evidence[blockage]
        is_robot = blockage.radius >= spacing.narrowest_radius and len(blockage.points) == 1
        robot_radius = min(blockage.radius, spacing.widest_radius)
        free = view.shows_free(blockage.centres, from_poses=is_robot)
        occupied = view.shows_occupied(blockage.centres, robot_radius * is_robot)
        if free.mean() >= _TUNING.evidence_share:
            streak = min(streak, 0) - 1
        elif occupied.mean() >= _TUNING.evidence_share and not free.any():
            streak = max(streak, 0) + 1
        else:
            streak = 0
        self._evidence[blockage] = streak
        if streak <= -_TUNING.observations_until_gone:
            self._clear(now, blockage)
        elif streak >= _TUNING.observations_until_present:
            self.memory.on_seen(now, blockage)

    def _clear(self, now: float, blockage: Blockage) -> None:
        self.memory.on_gone(now, blockage)
        self._detector.history.forget(blockage)
