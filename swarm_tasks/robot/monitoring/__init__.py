"""Checking that a robot's pose, odometry, scans and commands agree with each other."""
