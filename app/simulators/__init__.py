"""Seeded systems whose true links are known. `interdep.simulate` makes them public."""
