"""The sections of a cohort's index."""
