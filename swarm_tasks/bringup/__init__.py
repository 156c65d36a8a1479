"""Which processes to start, and starting them."""
