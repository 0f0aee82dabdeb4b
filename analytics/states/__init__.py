"""Recurring patterns of links: the states, their Markov chain, and each seizure's path through them."""
