"""How often the methods are right where the truth is known. Each module prints its own tables."""
