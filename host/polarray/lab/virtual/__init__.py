"""The virtual chamber: SCPI instruments that see what the virtual board's diodes radiate."""
