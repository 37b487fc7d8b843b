"""Builds the two simulators that the benches run in, and runs a bench in one of them.

One simulator holds the design as it is flashed. The other, the rack, holds the single blocks side
by side and unconnected. They share it because each build takes seconds, however small the block.
"""

import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import cocotb_tools.config
from amaranth import Module, Signal, Value
from amaranth.back import verilog
from cocotb_tools.runner import get_results, get_runner

from polarray import Entry, Profile, Table
from polarray_formats.wire import argument_layouts
from polarray_gateware.config import ChainCycles, GatewareConfig
from polarray_gateware.crc import Crc32
from polarray_gateware.drive.decoder import WordDecoder
from polarray_gateware.drive.driver import BiasDriver, ChainShifter
from polarray_gateware.drive.step_timer import TriggerInput
from polarray_gateware.drive.word_log import WordLog
from polarray_gateware.link.dispatcher import Dispatcher
from polarray_gateware.link.frames import FrameReceiver, FrameSender
from polarray_gateware.link.serializer import ReplySerializer, Step
from polarray_gateware.link.session_filter import SessionFilter
from polarray_gateware.link.uart import UartReceiver, UartTransmitter
from polarray_gateware.table.finder import EntryFinder
from polarray_gateware.table.spi_flash import SpiMaster
from polarray_gateware.table.store import TableStore
from polarray_gateware.top import design_verilog
from polarray_sim.verilator import compile_program

CLOCK_HZ = 12_000_000
RACK_CONFIG = GatewareConfig.of(
    Profile.parse("[board]\ncapacity = 8"), CLOCK_HZ, table=Table([Entry(0xABC, 30, "first")])
)
SMALL_CHECKED_CONFIG = GatewareConfig.of(
    Profile.parse("[antenna]\nelements = 1\n[wiring]\nreadback = true"), CLOCK_HZ
)
# Three elements of three states, active low, on lanes of two chips and one.
ODD_PROFILE = """
[antenna]
elements = 3
states = 3
[drive]
table = [[0], [1], [0, 1]]
active = "low"
[wiring]
outputs = [[0, 15], [9, 2], [23, 16]]
lanes = 2
"""
# Five codes of five bits, which straddle the bytes. Only 20 of the 32 are states.
WIDE_PROFILE = """
[antenna]
elements = 5
states = 20
[drive]
kind = "bits"
[wiring]
order = "packed"
"""
# A header of two bytes from source 1, a constant body at step 2, and one from source 2 at step 4.
SCRIPT = [Step(1, 0x80), Step(1, 0, True), Step(0, 7), Step(0, 8, True), Step(2), Step(2, 0, True)]


def _rack_verilog():
    blocks = {
        "uart_in": UartReceiver(Fraction(12)),
        "uart_out": UartTransmitter(Fraction(12)),
        "uneven_uart_in": UartReceiver(Fraction(17, 2)),
        "uneven_uart_out": UartTransmitter(Fraction(17, 2)),
        "crc": Crc32(),
        "frames_in": FrameReceiver(),
        "frames_out": FrameSender(),
        "session_filter": SessionFilter(argument_layouts(8)),
        "dispatcher": Dispatcher(RACK_CONFIG),
        "serializer": ReplySerializer(SCRIPT),
        "store": TableStore(RACK_CONFIG, cursors=1),
        "finder": EntryFinder(RACK_CONFIG),
        "decoder": WordDecoder(RACK_CONFIG.profile),
        "odd_decoder": WordDecoder(Profile.parse(ODD_PROFILE)),
        "wide_decoder": WordDecoder(Profile.parse(WIDE_PROFILE)),
        "log": WordLog(3),
        "shifter": ChainShifter(2, ChainCycles(3, 2, 1, 1, 1)),
        "driver": BiasDriver(RACK_CONFIG),
        "checked_driver": BiasDriver(SMALL_CHECKED_CONFIG),
        "trigger": TriggerInput(),
        "spi": SpiMaster(2),
    }
    m, ports = Module(), {}
    for name, block in blocks.items():
        m.submodules[name] = block
        for path, _, value in block.signature.flatten(block):
            if isinstance(signal := Value.cast(value), Signal):
                ports["_".join(map(str, (name, *path)))] = (signal, None)
    return verilog.convert(m, name="rack", ports=ports, emit_src=False)


@cache
def _program(top):
    libraries = cocotb_tools.config.libs_dir
    whole = GatewareConfig.of(Profile.read(), CLOCK_HZ)
    files = {
        "ports.vlt": f'`verilator_config\npublic_flat_rw -module "{top}" -var "*"\n',
        "design.v": _rack_verilog() if top == "rack" else design_verilog(whole),
        "main.cpp": (cocotb_tools.config.share_dir / "lib/verilator/verilator.cpp").read_text(),
    }
    options = [
        *("--vpi", "--prefix", "Vtop", "--top-module", top, "--timescale", "1ns/1ps"),
        *("--output-split", "0"),
        *("-LDFLAGS", f"-Wl,-rpath,{libraries} -L{libraries} -lcocotbvpi_verilator"),
    ]
    if sys.platform == "linux":  # a fetched linker can't see the system's libraries
        options += ["-LDFLAGS", "-Wl,--allow-shlib-undefined"]
    return compile_program(top, files, options, "-O0")


def run_bench(file, folder, top="rack"):
    """Runs the cocotb tests in `file`. Fails unless every one of them ran and passed."""
    results = get_runner("verilator").test(
        test_module=Path(file).stem,
        hdl_toplevel=top,
        hdl_toplevel_lang="verilog",
        build_dir=_program(top).parent,
        test_dir=folder,
        seed=1,
    )
    ran, failed = get_results(results)
    assert failed == 0
    assert ran >= Path(file).read_text().count("@cocotb.test") > 0
