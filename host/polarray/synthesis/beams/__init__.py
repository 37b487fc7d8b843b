"""`synth`: weights for shaped and polarized beams, from a spec."""
