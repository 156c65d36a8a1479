<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>swarm_tasks</name>
  <version>0.1.0</version>
  <description>Spread a robot swarm over tasks with decentralised feedback</description>
  <maintainer email="maintainers@example.invalid">The swarm_tasks maintainers</maintainer>
  <license file="LICENSE">Apache-2.0</license>

  <exec_depend>action_msgs</exec_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <!-- turtlesim, rviz2, ros_gz_bridge and ros_gz_sim are optional: a robot needs no desktop. -->
  <!-- The Zenoh link is optional too. Its package, eclipse-zenoh, comes from pip. -->

  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- An agent needs none of the rest. -->
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-cryptography</exec_depend>
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-matplotlib</exec_depend>
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-networkx</exec_depend>
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-pil</exec_depend>
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-scipy</exec_depend>
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-skimage</exec_depend>

  <!-- rosdep takes these from pip: see docs/installation.md. It has no key for mcap itself, which
       mcap-ros2-support brings along with lz4 and zstandard. -->
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">mcap-ros2-support</exec_depend>
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-cvxpy-pip</exec_depend>
  <exec_depend condition="$SWARM_TASKS_INSTALL != robot">python3-rosbags-pip</exec_depend>

  <test_depend condition="$SWARM_TASKS_INSTALL != robot">python3-hypothesis</test_depend>
  <test_depend condition="$SWARM_TASKS_INSTALL != robot">python3-psutil</test_depend>
  <test_depend condition="$SWARM_TASKS_INSTALL != robot">python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
