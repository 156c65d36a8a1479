"""The rosbag2 format without ROS: writing it, and reading whatever is left of one."""
