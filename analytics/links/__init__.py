"""Single links: which are real, what each channel sends and receives, and their graph."""
