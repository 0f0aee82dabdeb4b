"""Tables of signals: their layout, their columns and their rate."""
