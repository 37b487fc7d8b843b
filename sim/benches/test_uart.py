"""The serial line, against cocotbext-uart."""

import cocotb
from cocotb.triggers import Timer
from cocotbext.uart import UartSink, UartSource

from ports import Block, bench

test_uart = bench(__file__)
DATA = bytes([0x00, 0xFF, 0x55, 0xAA, 0x01, 0x80, *range(3, 256, 7)])
RATES = [("uart", 1e6), ("uneven_uart", 12e6 / 8.5)]


@cocotb.test(timeout_time=50, timeout_unit="ms")
@cocotb.parametrize((("name", "baud"), RATES), error=[-0.02, 0, 0.02])
async def receives_bytes_back_to_back(dut, name, baud, error):
    uart = await Block.start(dut, f"{name}_in", line=1)
    received = uart.part("received").collect()
    await uart.tick(5)
    source = UartSource(uart.pin("line"), baud=baud * (1 + error))
    await source.write(DATA)
    await source.wait()
    await uart.tick(20)
    assert bytes(received) == DATA


@cocotb.test(timeout_time=50, timeout_unit="ms")
@cocotb.parametrize((("name", "baud"), RATES))
async def sends_bytes_back_to_back(dut, name, baud):
    uart = await Block.start(dut, f"{name}_out")
    sink, busy = UartSink(uart.pin("line"), baud=baud), uart.trace("busy")
    await uart.part("sent").send(DATA)
    await uart.tick(200)
    assert bytes(sink.read_nowait()) == DATA
    assert busy.count((1,)) == round(len(DATA) * 10 * 12e6 / baud)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def sends_a_whole_stop_bit(dut):
    uart = await Block.start(dut, "uart_out")
    line = uart.trace("line")
    await uart.part("sent").send([0, 0])
    await uart.tick(130)
    assert "".join(str(level) for (level,) in line).strip("1") == "0" * 108 + "1" * 12 + "0" * 108


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_spike_or_a_break_gives_no_byte(dut):
    uart = await Block.start(dut, "uart_in", line=1)
    received = uart.part("received").collect()
    for low_ns in (80, 300, 25_000):
        await Timer(15, "us")
        uart.line = 0
        await Timer(low_ns, "ns")
        uart.line = 1
    await Timer(15, "us")
    assert received == []


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_spike_of_one_clock_anywhere_in_a_bit_is_outvoted(dut):
    uart = await Block.start(dut, "uart_in", line=1)
    received = uart.part("received").collect()
    await uart.tick(5)
    for spike in range(2, 11):
        for index, bit in enumerate((0, 1, 0, 1, 0, 0, 1, 0, 1, 1)):  # 0xA5
            for clock in range(12):
                uart.line = bit ^ (clock == spike and index > 0)
                await uart.tick()
        await uart.tick(130)
    assert received == [0xA5] * 9
