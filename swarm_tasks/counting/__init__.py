"""The counter without ROS: the roster, the counts, relayed values and the operator's orders."""
