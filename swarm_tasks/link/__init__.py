"""What agents and counters are given in place of ROS: a link, a clock and a log."""
