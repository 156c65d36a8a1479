"""Simulates robots without ROS: their bodies, sensors, faults, link and lock-step time."""
