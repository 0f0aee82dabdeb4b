"""The terminal output and the pages. The report reads saved results, and runs no analysis."""
