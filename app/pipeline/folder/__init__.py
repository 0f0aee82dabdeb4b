"""A run's folder: where each thing lies, its small files, and which files may be replaced."""
