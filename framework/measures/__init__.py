"""What a measure is, what it is given, and how it is found by name."""
