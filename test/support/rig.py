"""A stand-in for the station and for one robot's drivers, to test an agent over real ROS topics."""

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
    """Everything that the agent of the robot `tb` needs around it, as the only robot of a swarm.

    The rig publishes the policy, the counts and the odometry. If `policy` is None, it publishes
    only the odometry, and the test must start a station. The robot stays at (`x`, `y`, `yaw`) until
    the test changes these or calls `follow_commands`.
    """

    def __init__(self, ros, policy, odometry=True):
        self.ros = ros
        self.x, self.y, self.yaw = 1.0, 1.0, 0.0
        #: A test clears these flags to let the counts or the pose go stale.
        self.publishes_counts = bool(policy)
        self.publishes_pose = odometry
        topics = ros.topics
        #: The heartbeat messages received so far.
        self.heartbeats = ros.listen(DiagnosticStatus, topics.robots)
        if policy:
            self.policy_publisher = ros.publisher(String, topics.policy, qos.LATCHED)
            self.policy_publisher.publish(String(data=policy.to_json()))
            self._enabled = ros.publisher(Bool, topics.enabled, qos.LATCHED)
            self._size = ros.publisher(UInt32, topics.size)
            self._counts = {
                region: ros.publisher(UInt32, topics.count(region)) for region in policy.regions
            }
        self._odometry = ros.publisher(Odometry, "/tb/odom", qos.NEWEST) if odometry else None
        ros.node.every(0.05, self._publish)

    def _publish(self):
        if self.publishes_counts:
            self._size.publish(UInt32(data=1))
            for region, publisher in self._counts.items():
                publisher.publish(UInt32(data=int(region == self.heartbeat.region)))
        if self.publishes_pose:
            message = Odometry()  # The stamp stays at 1970, because a robot's clock may be wrong.
            write_pose(Pose(self.x, self.y, self.yaw), message.pose.pose)
            self._odometry.publish(message)

    @property
    def heartbeat(self):
        """The latest heartbeat, or a blank heartbeat if none has arrived."""
        return (
            Heartbeat.from_message(self.heartbeats[-1])
            if self.heartbeats
            else Heartbeat("tb", "", "")
        )

    def follow_commands(self, commands):
        """Keeps moving the robot by the latest `Twist` in `commands`, a list from `ros.listen`."""
        last_time = self.ros.node.now()

        def move():
            nonlocal last_time
            now = self.ros.node.now()
            elapsed = now - last_time
            last_time = now
            for twist in commands[-1:]:
                step = Pose(twist.linear.x * elapsed, 0.0, twist.angular.z * elapsed)
                self.x, self.y, self.yaw = Pose(self.x, self.y, self.yaw).compose(step)

        self.ros.node.every(0.05, move)

    def enable(self, enabled=True):
        self._enabled.publish(Bool(data=enabled))

    def agent(self, name="tb", **parameters):
        """Starts an agent node with these parameters in the test's process, and returns it."""
        overrides = [Parameter(key, value=value) for key, value in parameters.items()]
        return self.ros.add(AgentNode(namespace=name, parameter_overrides=overrides))
