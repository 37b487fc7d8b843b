"""The virtual board: the real gateware in Verilator, wired to a model of the shift registers."""
