"""The work of a run: its windows, its surrogates, and the workers that compute them."""
