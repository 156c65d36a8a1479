"""The experiments and figures of arXiv 1703.08243."""
