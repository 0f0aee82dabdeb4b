"""Figures on the electrodes: where each channel is drawn, and groups, values and links in those places."""
