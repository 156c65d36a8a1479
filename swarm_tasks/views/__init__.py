"""Presents a swarm in Gazebo, turtlesim, RViz and a browser. This package does not import ROS."""
