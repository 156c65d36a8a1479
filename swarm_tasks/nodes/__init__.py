"""One file for each executable. Each reads parameters, and connects ROS to a plain object."""
