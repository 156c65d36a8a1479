"""The building blocks of nodes: the base node, the executor, QoS, sensors and actuators."""
