"""The command line, figures, the report, simulators and validation."""
