"""Presents the results of a sweep as text, as figures and as a web page."""
