"""Trading poses with the robots nearby."""

import math

from swarm_tasks.link.base import Endpoints
from swarm_tasks.link.channels import TradedPose
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.body import Pose
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.senses import Senses
from swarm_tasks.scenario import Scenario


class PoseExchange:
    """Trades poses with the robots in the same and the touching regions, and with no others.

    Publishers for the touching regions stand ready, so that nobody loses sight of a robot while
    discovery catches up with its crossing. The others expect a pose at least every `interval` s.
    One that does not `listen` begins to once its scanner is blind.
    """

    def __init__(
        self, runtime: Runtime, name: str, senses: Senses, listen: bool, interval: float
    ) -> None:
        self._clock, self._name, self._senses, self._listen = runtime.clock, name, senses, listen
        self._interval = interval
        link, poses = runtime.link, runtime.channels.poses
        self._publishers = Endpoints(lambda region: link.publisher(poses(region)))
        self._subscriptions = Endpoints(lambda region: link.subscribe(poses(region), self._on_pose))
        self._here: tuple[Scenario, int, bool] | None = None
        self._located: Pose | None = None  # the pose whose region was last looked up
        self._sent = -math.inf

    def update(self, now: float, scenario: Scenario, moving: bool) -> None:
        pose = self._senses.pose
        if pose is None or not scenario.polygons:
            return
        last = self._here[1] if self._here and self._here[0] is scenario else None
        unmoved, self._located = last is not None and pose == self._located, pose
        index = last if unmoved else floor_of(scenario).nearest(pose.x, pose.y, last)
        if index is None and (index := last) is None:
            return
        self._listen = listen = self._listen or self._senses.blind
        if index != last or not self._here or listen != self._here[2]:
            self._here = scenario, index, listen
            regions = [scenario.regions[v] for v in floor_of(scenario).touching(index)]
            self._publishers.sync(regions)
            self._subscriptions.sync(regions if listen else ())
        publisher = self._publishers.get(scenario.regions[index])
        if moving:  # an old pose would pass for a new one, where silence makes the others wary
            due = self._senses.pose_age(now) <= self._interval
        else:
            due = now - self._sent >= 0.75 * self._interval
        if due and publisher and publisher.has_subscribers():
            self._sent = now
            publisher.publish(TradedPose(self._clock.stamp(), self._name, pose.x, pose.y))

    def _on_pose(self, pose: TradedPose) -> None:
        if pose.robot != self._name:
            self._senses.hear_neighbour(self._clock.now(), pose.robot, pose.x, pose.y)
