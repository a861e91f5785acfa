"""The command line.

A flag is a field of a group in `options`. A command is a function in `commands`, whose parameters
are the groups that it takes.
"""

from robustbayes.cli import commands as commands  # registers them
from robustbayes.cli.program import app, main

__all__ = ["app", "main"]
