"""Reads and writes the rosbag2 format without ROS. The readers also recover damaged bags."""
