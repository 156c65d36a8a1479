"""The simulator's stand-in for Nav2, which drives simulated robots to their goals."""
