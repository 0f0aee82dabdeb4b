"""Formats of one vendor or standard, each with a reader of its own."""
