"""Asking AMCL for another fix when one leaps, since a robot that stands would never get one."""

import math
from typing import Any

from std_srvs.srv import Empty

from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.outlier_filter import is_jump
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.ros.node import SwarmNode

_SERVICE = "request_nomotion_update"  # AMCL then updates on its next scan
_ANSWER_WITHIN = 1.0  # s: a few scans, after which the fix that leapt is taken after all


class AmclFixes:
    """Passes the fixes that come on `topic` to `sensors`. The next fix replaces one that leaps."""

    def __init__(self, node: SwarmNode, topic: str, sensors: SensorState) -> None:
        self._node, self._sensors = node, sensors
        self._client: Any = node.create_client(Empty, f"{topic.rpartition('/')[0]}/{_SERVICE}")
        self._request: Any = None
        self._last: tuple[float, Pose] | None = None  # the stamp and the pose
        self._held: Pose | None = None
        self._held_until = math.inf
        node.every(_ANSWER_WITHIN / 4, self._release)

    def on_fix(self, now: float, stamp: float, fix: Pose) -> None:
        sensors, repeated, self._last = self._sensors, (stamp, fix) == self._last, (stamp, fix)
        if repeated and self._held:  # each fix comes on two subscriptions
            return
        sensors.timing.on_stamp("fix", now, stamp, 1e-9 * self._node.stamp())
        placed = sensors.origin.compose(fix) if sensors.origin else fix
        doubtful = not self._held and sensors.pose and is_jump(sensors.pose, placed)
        if doubtful and self._client.service_is_ready():
            if self._request:
                self._client.remove_pending_request(self._request)
            self._request = self._client.call_async(Empty.Request())
            self._held, self._held_until = fix, now + _ANSWER_WITHIN
        else:
            self._held = None
            sensors.on_pose(now, fix)

    def _release(self) -> None:
        now = self._node.now()
        if self._held and now >= self._held_until:
            fix, self._held = self._held, None
            self._sensors.on_pose(now, fix)
