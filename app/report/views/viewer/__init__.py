"""The page's linked view of single windows."""
