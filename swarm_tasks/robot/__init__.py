"""One robot: deciding, trusting its senses, and driving. No ROS in here."""
