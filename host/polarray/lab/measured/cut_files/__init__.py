"""Reads measured cuts from the files that labs save. `read.py` is the way in."""
