"""The outputs: terminal, tables and pages. Each takes any section, and knows none by name."""
