"""Swarms without bodies, in which a move takes no time: the mean field and jump processes."""
