"""The test plays the station and the robot's drivers, over real topics."""

from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from std_msgs.msg import Bool, String, UInt32

from swarm_tasks.nodes.agent import AgentNode
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import write_pose
from swarm_tasks.topics import Heartbeat


class Rig:
    """One robot, `tb`, in a row of regions and alone in its swarm. It stays at `x`, or obeys.

    Without a policy, the station is left to others.
    """

    def __init__(self, ros, policy, odometry=True):
        self.ros, self.x, self.y, self.yaw = ros, 1.0, 1.0, 0.0
        self.counting, self.locating = bool(policy), odometry
        topics = ros.topics
        self.beats = ros.listen(DiagnosticStatus, topics.robots)
        if policy:
            self.policies = ros.publisher(String, topics.policy, qos.LATCHED)
            self.policies.publish(String(data=policy.to_json()))
            self._enabled = ros.publisher(Bool, topics.enabled, qos.LATCHED)
            self._size = ros.publisher(UInt32, topics.size)
            self._counts = {r: ros.publisher(UInt32, topics.count(r)) for r in policy.regions}
        self._odometry = odometry and ros.publisher(Odometry, "/tb/odom", qos.NEWEST)
        ros.node.every(0.05, self._publish)

    def _publish(self):
        if self.counting:
            self._size.publish(UInt32(data=1))
            for region, publisher in self._counts.items():
                publisher.publish(UInt32(data=int(region == self.says.region)))
        if self.locating:
            message = Odometry()  # its stamp is 1970: a robot's clock may be wrong
            write_pose(Pose(self.x, self.y, self.yaw), message.pose.pose)
            self._odometry.publish(message)

    @property
    def says(self):
        return Heartbeat.from_message(self.beats[-1]) if self.beats else Heartbeat("tb", "", "")

    def obey(self, commands):
        """From now on it moves by the last of these."""
        before = self.ros.node.now()

        def move():
            nonlocal before
            elapsed, before = self.ros.node.now() - before, self.ros.node.now()
            for twist in commands[-1:]:
                step = Pose(twist.linear.x * elapsed, 0.0, twist.angular.z * elapsed)
                self.x, self.y, self.yaw = Pose(self.x, self.y, self.yaw).compose(step)

        self.ros.node.every(0.05, move)

    def enable(self, enabled=True):
        self._enabled.publish(Bool(data=enabled))

    def agent(self, name="tb", **parameters):
        """The agent, in the test's own process."""
        overrides = [Parameter(key, value=value) for key, value in parameters.items()]
        return self.ros.add(AgentNode(namespace=name, parameter_overrides=overrides))
