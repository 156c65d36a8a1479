"""What nodes are made of: the base node, QoS, messages, subscriptions, sensors and actuators."""
