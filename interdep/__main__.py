"""``python -m interdep``."""

from .app.cli import main

main()
