"""Scores measures on signals whose links and groups are known."""
