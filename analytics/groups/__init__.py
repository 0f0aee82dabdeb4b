"""Groups of channels, and how far they can be trusted."""
