"""Beams of any direction and polarization, from short dipoles anywhere in space."""
