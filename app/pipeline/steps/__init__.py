"""The steps of a run: over the cohort, for one patient, and for one recording."""
