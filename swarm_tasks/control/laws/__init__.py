"""The feedback laws, one family to a file. `swarm_tasks.law_table` lists them by name."""
