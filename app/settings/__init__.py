"""Each setting, declared once. The flags, the arguments of `run`, `settings.toml` and the manual follow from it."""
