"""The groups of channels: in each phase, beyond distance, at each count, and from seizure to seizure."""
