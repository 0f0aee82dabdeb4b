"""Several seizures: what they have in common, with the seizure or the patient as the unit."""
