"""The files of an output folder, and how they are written and replaced."""
