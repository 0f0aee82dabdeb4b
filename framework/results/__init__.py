"""A result: its layout in memory, its store on disk, and what it was made from."""
