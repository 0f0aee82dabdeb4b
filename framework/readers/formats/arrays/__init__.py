"""Signals in arrays, in memory or in NumPy and MATLAB files."""
