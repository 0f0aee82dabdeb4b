"""The channels at a seizure's onset."""
