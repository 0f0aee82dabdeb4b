"""What sections are made from: a patient with recordings and signals, or a cohort."""
