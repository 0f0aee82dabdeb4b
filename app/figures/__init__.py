"""The figures behind `interdep.plot` and the report."""
