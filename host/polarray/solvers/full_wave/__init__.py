"""Solves the paper's ring-slot antenna by finite elements, with a port at each feed and diode."""
