"""What a robot sends to the swarm and to its base, and what it receives from them."""
