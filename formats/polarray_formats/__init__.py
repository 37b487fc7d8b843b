"""What every part of polarray agrees on: profile, word, table and wire. Standard library only."""

__version__ = "0.1.0"
