"""Plans which processes to start, and runs them with or without ROS.

A plan is a list of `Process` descriptions. `plan.py` makes the plan of a simulation, and
`deployment_plan.py` makes the plans of a real swarm. A plan is run by the ROS launch system
(`launching.py`), as child processes (`supervisor.py`), or without ROS (`in_process.py`).
"""
