"""The mathematics: forward equation, controllability, steering, laws and the policy."""
