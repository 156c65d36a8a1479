"""Rewriting a user's scenario file, while keeping its comments and its formatting."""
