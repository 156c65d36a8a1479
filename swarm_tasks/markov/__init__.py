"""Swarm models in which a move takes no time: the mean field, and Markov chains of whole robots."""
