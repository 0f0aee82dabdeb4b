"""What a run is asked to do: its settings, its recordings and their known zones."""
