"""The counter and its parts: the roster, the relayed values and the operator's orders. No ROS."""
