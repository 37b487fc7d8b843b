"""The board's logic in Amaranth, and the tools that put it on an FPGA.

    top.py     the top level, which wires the blocks together
    config.py  the settings that the logic is generated from
    link/      bytes to commands, and results to replies
    table/     the stored table and its copy in the flash
    drive/     words to the shift registers' pins, and sweeps
    fpga/      boards and pin maps, bitstreams, programming and export

docs/gateware.md has a block diagram. In the blocks' docstrings, a strobe is a signal that is high
for one clock. A block takes its commands at a port named `control`.

Importing this package, `config`, `cache` or `fpga.pll` does not import Amaranth.
"""
