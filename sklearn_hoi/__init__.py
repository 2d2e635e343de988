"""Find the groups of variables that inform a target redundantly or synergistically."""

__version__ = "0.1.0"
