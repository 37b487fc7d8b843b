"""Helpers with which a cocotb bench drives and reads a block's ports.

Inputs change as the clock falls, and outputs are read after that.
"""

import logging

import cocotb
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer

PERIOD_PS = 83_334  # 12 MHz


def bench(file, top="rack"):
    """Makes the pytest function that runs the cocotb tests in `file`."""

    @pytest.mark.xdist_group(top)  # so that one worker builds the simulator, and none waits
    def test(tmp_path):
        from simulators import run_bench

        run_bench(file, tmp_path, top)

    return test


class Block:
    """A block's ports as attributes, named without `prefix`. Reading one gives an integer."""

    def __init__(self, dut, prefix):
        vars(self).update(dut=dut, prefix=prefix)

    @classmethod
    async def start(cls, dut, name, **inputs):
        """Starts the clock, and resets the block with these inputs."""
        block = cls(dut, f"{name}_" if name else "")
        logging.getLogger(f"cocotb.{dut._path}").setLevel(logging.WARNING)
        Clock(dut.clk, PERIOD_PS, "ps", impl="gpi").start()
        block.set(**inputs)
        dut.rst.value = 1
        await block.tick(3)
        dut.rst.value = 0
        return block

    def part(self, name):
        """The ports of the interface `name`, as a `Block` of their own."""
        return Block(self.dut, f"{self.prefix}{name}_")

    def pin(self, name):
        return getattr(self.dut, self.prefix + name)

    def __getattr__(self, name):
        return int(self.pin(name).value)

    def __setattr__(self, name, value):
        self.pin(name).value = int(value)

    def set(self, **values):
        for name, value in values.items():
            setattr(self, name, value)

    async def tick(self, count=1):
        await ClockCycles(self.dut.clk, count, rising=False)

    async def settle(self):
        await Timer(1, "ns")

    async def strobe(self, name, **values):
        self.set(**values, **{name: 1})
        await self.tick()
        self.set(**{name: 0})

    async def until_idle(self):
        while self.busy:
            await self.tick()

    async def until(self, name):
        while not getattr(self, name):
            await self.tick()

    async def send(self, payloads):
        """Acts as the source of this stream, and sends `payloads`."""
        for payload in payloads:
            self.set(valid=1, payload=payload)
            taken = False
            while not taken:
                await self.settle()
                taken = self.ready
                await self.tick()
        self.valid = 0

    async def give(self, payloads):
        """Acts as the source of a stream that is always ready."""
        for payload in payloads:
            await self.strobe("valid", payload=payload)

    async def give_word(self, word, size):
        """Gives a word's bytes, the lowest first, each with its index."""
        await self.give(byte | n << 8 for n, byte in enumerate(word.to_bytes(size, "little")))

    def collect(self, is_ready=None):
        """Acts as the sink of this stream. Returns a list that fills with its payloads."""
        payloads = []

        async def run():
            while True:
                ready = is_ready is None or is_ready()
                if is_ready:
                    self.ready = ready
                await self.settle()
                if ready and self.valid:
                    payloads.append(self.payload)
                await self.tick()

        cocotb.start_soon(run())
        return payloads

    def serve(self, image, offset=0):
        """Acts as the table store behind this cursor, and answers a clock after each move."""

        async def run(offset):
            valid = False
            while True:
                byte = image[offset] if offset < len(image) else 0xEE
                self.set(bytes_valid=valid, bytes_payload=byte)
                await self.settle()
                moved = self.rewind or self.seek or (valid and self.bytes_ready)
                offset = 0 if self.rewind else self.offset if self.seek else offset + moved
                valid = not moved
                await self.tick()

        return cocotb.start_soon(run(offset))

    def trace(self, *names):
        """Returns a list that fills with these ports' values, one tuple per clock."""
        rows = []

        async def run():
            while True:
                await self.settle()
                rows.append(tuple(getattr(self, name) for name in names))
                await self.tick()

        cocotb.start_soon(run())
        return rows
