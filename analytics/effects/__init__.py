"""Numbers per patient, seizure and phase, and the one engine that tests them."""
