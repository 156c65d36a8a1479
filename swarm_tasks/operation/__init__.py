"""A live swarm from outside: watching it, giving it a policy and orders, and diagnosing it."""
