"""One robot's agent, without ROS: deciding, monitoring its sensors, and driving.

Start with `agent.py`, which joins the parts. `runner.py` runs an agent on a clock and a link.
"""
