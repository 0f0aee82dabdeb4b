"""``python -m interdep``."""

from .app.commands.cli import main

main()
