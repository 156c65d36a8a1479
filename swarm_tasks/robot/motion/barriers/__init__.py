"""The barriers that a robot plans round: blockages, and the areas that the operator has closed.

- `blockage_detector` finds a new blockage among the obstacles that stay on the robot's route,
  from their `obstacle_history` and their `obstacle_shapes`.
- `blockage_memory` holds the blockages that the robot has seen or heard of, and lets them lapse.
- `sensor_view` says whether the sensors show a known blockage to be present or gone.
- `barrier_monitor` runs the detector, the memory and the sensor view, and adds the closures.
- `barrier_map` is its result: the floor that remains, and what the robot can reach on it.
"""
