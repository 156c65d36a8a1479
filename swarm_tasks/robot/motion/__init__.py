"""Driving to a parking spot: path planning, path following and the recoveries when stuck."""
