"""Asking AMCL to confirm a fix that jumps, since a stationary robot would get no further fix."""

import math
from dataclasses import dataclass
from typing import Any

from std_srvs.srv import Empty

from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.outlier_filter import is_jump
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.ros.node import SwarmNode

#: The service that makes AMCL publish a fix on its next scan.
_UPDATE_SERVICE = "request_nomotion_update"


@dataclass(frozen=True)
class _Tuning:
    #: The time in s to wait for the next fix, which allows for a few scans. After it, the fix that
    #: jumped is accepted.
    confirmation_timeout: float = 1.0


_TUNING = _Tuning()


class AmclFixFilter:
    """An outlier filter between AMCL's `topic` and `sensors`.

    A fix that jumps is held back while another fix is requested, which then replaces it.
    """

    def __init__(self, node: SwarmNode, topic: str, sensors: SensorState) -> None:
        self._node = node
        self._sensors = sensors
        namespace = topic.rpartition("/")[0]
        self._client: Any = node.create_client(Empty, f"{namespace}/{_UPDATE_SERVICE}")
        self._request: Any = None
        self._last_fix: tuple[float, Pose] | None = None  # the stamp and the pose
        self._pending: Pose | None = None
        self._pending_until = math.inf
        node.every(_TUNING.confirmation_timeout / 4, self._on_timer)

    def on_fix(self, now: float, stamp: float, fix: Pose) -> None:
        """Takes a pose in AMCL's frame. `stamp` is the message's, in s."""
        sensors = self._sensors
        is_repeat = (stamp, fix) == self._last_fix  # each fix arrives on two subscriptions
        self._last_fix = stamp, fix
        if is_repeat and self._pending:
            return
        sensors.timing.on_stamp("fix", now, stamp, 1e-9 * self._node.stamp())
        pose = sensors.origin.compose(fix) if sensors.origin else fix
        jumps = not self._pending and sensors.pose and is_jump(sensors.pose, pose)
        if jumps and self._client.service_is_ready():
            if self._request:
                self._client.remove_pending_request(self._request)
            self._request = self._client.call_async(Empty.Request())
            self._pending = fix
            self._pending_until = now + _TUNING.confirmation_timeout
        else:
            self._pending = None
            sensors.on_pose(now, fix)

    def _on_timer(self) -> None:
        now = self._node.now()
        if self._pending and now >= self._pending_until:
            self._sensors.on_pose(now, self._pending)
            self._pending = None
