"""The board's logic in Amaranth, and in `fpga` the tools that put it on a chip.

    UART -> frames -> dispatcher -> table store and finder
                                 -> decoder -> chain shifter -> latch

Importing this package, `design` or `cache` does not import Amaranth.
"""
