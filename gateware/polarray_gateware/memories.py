"""Makes the RAMs and ROMs of the blocks, in the forms that map to block RAM with no extra logic."""

from collections.abc import Sequence

from amaranth.lib import memory

_BLOCK_RAM_BITS = range(64, 128)
"""The sizes of RAM that Yosys would make of flip-flops, though logic is scarcer than block RAM."""
_ROM_MULTIPLE = 16
"""A ROM is padded to a multiple of this many words."""


def ram(width: int, depth: int) -> memory.Memory:
    """A RAM with no initial contents. Reading a word while it is written gives no defined value."""
    style = {"ram_style": "block"} if width * depth in _BLOCK_RAM_BITS else {}
    return memory.Memory(shape=width, depth=depth, init=[], attrs={"no_rw_check": 1} | style)


def rom(width: int, words: Sequence[int]) -> memory.Memory:
    """A ROM that holds `words`. Its own width is the power of two that holds `width` bits.

    Yosys 0.71 loses initial bits in a row of iCE40 block RAM that a memory fills only in part. So
    the ROM fills whole rows, and two more words keep Yosys from removing a column as constant.
    """
    width = 1 << (width - 1).bit_length()
    padded = [*words, 0, 2**width - 1]
    padded += [0] * (-len(padded) % _ROM_MULTIPLE)
    return memory.Memory(shape=width, depth=len(padded), init=padded)
