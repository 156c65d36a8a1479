"""Limiting the agent's velocity commands so that the robot can stop before it touches anything.

Start with `safety_layer.py`, which states the rule. `CommandLimiter` runs after the safety layer.
For a base that ignores low speeds, it replaces a low speed by faster pulses, and the safety layer
does not check those pulses.
"""
