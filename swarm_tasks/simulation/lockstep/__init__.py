"""Lock-step time: a simulation that is the same however fast its processes run.

The coordinator sends a `Step` with the time and all the messages of the step before. Each
participant hears them, runs the jobs that are due, and answers with a `Report` of what it has
published. Time moves on once all have answered. So every message is exactly one step old when it
is heard, and messages are heard in one order, with or without ROS.
"""
