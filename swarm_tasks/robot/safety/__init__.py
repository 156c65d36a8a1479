"""Limiting every velocity command so that the robot can stop before it touches anything."""
