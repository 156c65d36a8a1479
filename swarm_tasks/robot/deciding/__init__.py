"""Deciding which region a robot serves: the law's random moves, its duty and its battery."""
