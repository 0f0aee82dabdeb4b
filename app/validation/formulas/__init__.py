"""Each measure against its formula, written out slowly on a short signal. Nothing here imports from the plugins."""
