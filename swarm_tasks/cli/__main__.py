"""Runs `swarm-tasks` as `python -m swarm_tasks.cli`."""

from swarm_tasks.cli import main

raise SystemExit(main())
