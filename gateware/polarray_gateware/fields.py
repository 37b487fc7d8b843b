"""Turns the protocol's byte layouts into Amaranth values, so host and board share them."""

from typing import Any

from amaranth import Cat, Const, Value
from amaranth.lib import data

from polarray_formats.wire import ByteLayout, Command, Outcome

COMMAND_BITS, OUTCOME_BITS = max(Command).bit_length(), max(Outcome).bit_length()
"""The widths that hold every known command, and every outcome."""


def struct_of(layout: ByteLayout) -> data.StructLayout:
    """The Amaranth struct with the same fields as `layout`."""
    return data.StructLayout({name: 8 * size for name, size in layout.sizes.items()})


def packed(layout: ByteLayout, **values: Any) -> Value:
    """Packs signals as `ByteLayout.pack` packs integers. The first byte is in the low bits."""
    return Cat(
        Cat(Value.cast(values[name]), Const(0, 8 * size))[: 8 * size]
        for name, size in layout.sizes.items()
    )


def shift_in(register: Any, byte: Value) -> Any:
    """The assignment that shifts `byte` into the top of `register`, for a little-endian value."""
    value = Value.cast(register)
    return value.eq(Cat(value[8:], byte))


def flag(value: Value, mask: int) -> Value:
    """The bit of `value` that the one-bit `mask` selects."""
    return value[mask.bit_length() - 1]
