"""The link, the clock and the log: the interfaces that agents and counters use in place of ROS."""
