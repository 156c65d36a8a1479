"""Swarms without ROS: the mean field, jump processes and planar robots."""
