"""What a run is given: its recordings, whose they are, and the tables that describe them."""
