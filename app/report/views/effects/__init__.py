"""The values of all sections, and their effects within a patient and over a cohort."""
