"""From a design to a chip: pin maps, bitstreams, programming, and Verilog for other tools."""
