"""Receiving a robot's pose, scans and neighbours, and tracking how fresh each of them is."""
