"""Benchmarks. `python -m benchmarks` prints the table of speeds."""
