"""A recording, and the lazy steps that filter and re-reference it."""
