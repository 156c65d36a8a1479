"""One robot's mind: when to leave, how to drive, when to stop. No ROS in here."""
