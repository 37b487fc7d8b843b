"""What a profile needs to know of the driver module in hardware/: its connectors and its delays."""

from .wire import OUTPUTS_PER_CHIP

PART = "driver-module"
"""The name by which a profile's `[registers]` chooses the module."""
CHIPS, MAX_LANES = 8, 4

_HOP_NS, _HOP_SPREAD_NS = 15, 12
"""The longest delay of a clock through one module, and how much shorter it may be."""
_ROW_NS, _RETURN_NS = 24, 12
"""The longest delay from a module's input to its registers, and of read-back through a module."""


def module_place(output: int) -> tuple[int, str, int]:
    """Returns the module from 1, the connector and the pin of a register's output.

    `output` is 8 x chip + the chip's own output. A connector's two chips take turns along its pins.
    """
    chip, own = divmod(output, OUTPUTS_PER_CHIP)
    return chip // CHIPS + 1, f"J{chip % CHIPS // 2 + 1}", 2 * own + chip % 2 + 1


def module_limits(modules: int) -> dict[str, float]:
    """Returns the `RegisterTiming` of a row of modules, as the FPGA's pins see it.

    These are the 74AHC595's limits plus the worst case of the buffers. tests/hardware checks them
    against the routed board.
    """
    latest_ns = _ROW_NS + _HOP_NS * (modules - 1)
    spread_ns = _ROW_NS + _HOP_SPREAD_NS * (modules - 1)
    return {
        "max_clock_mhz": 6.25,  # which the delay between two registers allows
        "pulse_ns": 5 + spread_ns,
        "setup_ns": 30,
        "hold_ns": 7 + latest_ns,
        "latch_setup_ns": 14 + spread_ns,
        "serial_delay_ns": latest_ns + 18.5 + _RETURN_NS * modules,
        "output_delay_ns": latest_ns + 17 + 6.3,
    }
