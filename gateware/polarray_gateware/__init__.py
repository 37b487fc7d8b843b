"""The board's logic in Amaranth, and the tools that turn it into Verilog and bitstreams.

    UART -> frames -> dispatcher -> table store and finder
                                 -> decoder -> chain shifter -> latch

Importing this package, `design`, `pinmap` or `cache` does not import Amaranth.
"""
