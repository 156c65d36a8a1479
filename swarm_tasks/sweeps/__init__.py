"""Runs a grid of laws, swarm sizes and scenario keys over seeds. See docs/sweeps.md.

`sweep` is the entry point. `grid` and `axes` say what to run, `runner` has it run, `preparation`
and `levels` do the work in the workers, `folder` keeps the results, and `report/` presents them.
"""
