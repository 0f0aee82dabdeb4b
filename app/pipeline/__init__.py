"""The main job: from recordings to a folder of results, tables and reports."""
