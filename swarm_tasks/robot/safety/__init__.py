"""Limiting every velocity command so that the robot can stop before it touches anything.

Start with `safety_layer.py`, which states the rule.
"""
