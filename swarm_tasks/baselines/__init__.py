"""What a central controller could achieve, as the baseline against which a swarm is judged."""
