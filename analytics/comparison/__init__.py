"""How the measures of one result agree, and how each differs between phases."""
