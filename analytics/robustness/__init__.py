"""Whether the findings hold under other settings, and whether a common signal could explain them."""
