"""From a bag to metrics to a report. No ROS in here."""
