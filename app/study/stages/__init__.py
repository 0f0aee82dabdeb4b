"""The stages of a study, from one recording to a cohort."""
