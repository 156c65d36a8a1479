"""Driving to a parking spot: path planning, path following and the recoveries when stuck.

Start with `motion_planner.py`, which joins the other parts.
"""
