"""A study: the stages from recordings to results, their cache, and what `run`, `analyze` and `open_study` return."""
