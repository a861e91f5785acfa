"""The command line."""

from robustbayes.cli.commands import app, main

__all__ = ["app", "main"]
