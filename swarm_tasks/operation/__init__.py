"""Operating a live swarm: monitoring it, giving it a policy and orders, and diagnosing it."""
