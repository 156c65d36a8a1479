"""The control theory: the forward equation, controllability, steering, the laws and the policy."""
