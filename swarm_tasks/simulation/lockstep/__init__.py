"""Lock-step time, in which a simulation gives the same result however fast its processes run.

The coordinator sends a `Step` with the time and all the messages of the previous step. Each
participant delivers those messages, runs the jobs that are due, and answers with a `Report` of what
it has published. Time advances once all participants have answered. Every message is therefore
exactly one step old on arrival, and the order of messages is the same with or without ROS.
"""
