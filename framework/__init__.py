"""Recordings, measures, the runner and the store. Knows no measure by name."""
