"""What a run prints, and the tables that it writes."""
