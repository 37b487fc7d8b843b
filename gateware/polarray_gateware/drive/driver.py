"""Drives the shift registers' pins: shifts a word's frame in, latches it, and lets it settle."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..config import ChainCycles, GatewareConfig
from .decoder import WORD_STREAM, WordDecoder
from .readback import REPORT_STRUCT, ReadbackMonitor, ReturningBit


def driver_control(config: GatewareConfig) -> wiring.Signature:
    """The signature of the `BiasDriver`'s control port.

    Strobe `prepare`, `off` or `measure` only while `free` is high, and `latch` only while `armed`
    is high.

    Ports:
        word: The word. Its last byte must come at least a clock before `prepare`, and the next
            word only once this one has been shifted in.
        checked: Whether to read the frame back. Hold it from `prepare` until `free` is high again.
        word_ok: Low if the word is not valid for this array.
        prepare: Shifts the word's frame in. The driver is then `armed`, unless the frame failed its
            read-back.
        latch: Puts the prepared frame on the bias lines.
        off: Turns the registers' outputs off.
        measure, lane: Measures the length of `lane`.
        mismatch, glitch: High if read-back found wrong bits in this frame, or in the one before.
        settled: High once the diodes have had their settling time after a latch or `off`.
        enabled: High while the registers' outputs are on.
    """
    return wiring.Signature(
        {
            "word": Out(WORD_STREAM),
            "word_ok": In(1),
            "checked": Out(1),
            "prepare": Out(1),
            "latch": Out(1),
            "off": Out(1),
            "measure": Out(1),
            "lane": Out(range(config.profile.wiring.lanes)),
            "free": In(1),
            "armed": In(1),
            "mismatch": In(1),
            "glitch": In(1),
            "settled": In(1),
            "enabled": In(1),
        }
    )


class BiasDriver(wiring.Component):
    """The state machine that shifts and latches frames. All bias lines change on one RCLK edge.

    The registers power up with random contents. So `enabled` first rises after a whole frame has
    been latched and has reached the output buffers. The next frame may be shifted in while the
    diodes settle.

    With read-back, a frame is shifted in twice, and the second pass pushes the first out:

        in:   | frame         | marker | frame          |
        out:  | earlier frame | frame          | marker |

    The marker is the frame's first bit, inverted. It exposes a lane that is stuck, or has a chip
    too few or too many, even if the frame is all zeros or is the same on every chip.

    Ports:
        control: From the `Sequencer`.
        ser, srclk, rclk, back: The registers' pins. `back` is QH' of each lane's last register.
        fault_found, clear_faults, report: As on `ReadbackMonitor`. They are unused without
            read-back.
    """

    def __init__(self, config: GatewareConfig) -> None:
        self._config = config
        chain_wiring, cycles = config.profile.wiring, config.chain_cycles
        self.shifter = ChainShifter(chain_wiring.lanes, cycles)
        self.bit_index = Signal(range(chain_wiring.frame_bits))
        super().__init__(
            {
                "control": In(driver_control(config)),
                "ser": Out(chain_wiring.lanes),
                "back": In(chain_wiring.lanes),
                "srclk": Out(1),
                "rclk": Out(1),
                "fault_found": Out(1),
                "clear_faults": In(1),
                "report": Out(REPORT_STRUCT),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control, cycles, shifter = self.control, self._config.chain_cycles, self.shifter
        m.submodules.decoder = decoder = WordDecoder(self._config.profile)
        m.submodules.shifter = shifter
        wiring.connect(m, wiring.flipped(control.word), decoder.word)
        monitor = self._add_monitor(m)
        timer = Signal(range(max(cycles.before_latch, cycles.latch)))
        settling = Signal(range(cycles.settle + 1))
        m.d.comb += [
            decoder.bit_index.eq(self.bit_index),
            control.word_ok.eq(decoder.word_ok),
            control.settled.eq((settling == 0) & ~self.rclk),
            shifter.bits.payload.eq(decoder.bits),
            self.ser.eq(shifter.ser),
            self.srclk.eq(shifter.srclk),
        ]
        for counter in (timer, settling):
            with m.If(counter != 0):
                m.d.sync += counter.eq(counter - 1)
        holds_frame = Signal()  # the lanes hold a good frame, so the next pass can check it

        def accept_commands() -> None:
            m.d.comb += control.free.eq(1)
            with m.If(control.prepare):
                if monitor:
                    m.d.comb += monitor.new_frame.eq(1)
                    with m.If(control.checked):
                        m.next = "FIRST_PASS"
                    with m.Else():
                        m.next = "LAST_PASS"
                else:
                    m.next = "LAST_PASS"
            with m.Elif(control.off):
                m.d.sync += [control.enabled.eq(0), settling.eq(cycles.settle)]
                m.next = "IDLE"
            if monitor:
                with m.Elif(control.measure):
                    m.d.comb += [monitor.measure.eq(1), monitor.new_frame.eq(1)]
                    m.next = "MEASURE"

        def send(returning: Any) -> Any:
            """Offers the shifter a bit. Returns the `m.If` of the clock in which it is taken."""
            m.d.comb += shifter.bits.valid.eq(1)
            if monitor:
                with m.If(shifter.bits.ready):
                    m.d.sync += [
                        monitor.returning.eq(returning),
                        monitor.bit_index.eq(self.bit_index),
                    ]
            return m.If(shifter.bits.ready)

        def send_frame(returning: Any, then: str) -> None:
            with send(returning):
                m.d.sync += self.bit_index.eq(self.bit_index + 1)
                with m.If(self.bit_index == self._config.profile.wiring.frame_bits - 1):
                    m.d.sync += self.bit_index.eq(0)
                    m.next = then

        with m.FSM() as self.fsm:
            with m.State("IDLE"):
                accept_commands()
            with m.State("LAST_PASS"):
                send_frame(
                    Mux(control.checked, ReturningBit.THIS_FRAME, ReturningBit.UNKNOWN), "LAST_BIT"
                )
            with m.State("LAST_BIT"):
                with m.If(shifter.bits.ready):  # SRCLK falls with this clock
                    m.d.sync += timer.eq(max(0, cycles.before_latch - 2))
                    m.next = "BEFORE_LATCH"
            with m.State("BEFORE_LATCH"):
                with m.If(timer == 0):
                    m.d.sync += holds_frame.eq(1)
                    m.next = "ARMED"
                if monitor:
                    with m.If(monitor.mismatch):
                        m.d.comb += monitor.diagnose.eq(1)
                        m.next = "MEASURE"
            with m.State("ARMED"):
                m.d.comb += control.armed.eq(1)
                accept_commands()
                with m.If(control.latch & ~control.prepare & ~control.off & ~control.measure):
                    m.d.sync += [self.rclk.eq(1), timer.eq(cycles.latch - 1)]
                    m.next = "LATCH"
            with m.State("LATCH"):
                with m.If(timer == 0):
                    m.d.sync += [self.rclk.eq(0), control.enabled.eq(1), settling.eq(cycles.settle)]
                    m.next = "IDLE"
            if monitor:
                with m.State("FIRST_PASS"):
                    send_frame(
                        Mux(holds_frame, ReturningBit.EARLIER_FRAME, ReturningBit.UNKNOWN), "MARKER"
                    )
                with m.State("MARKER"):
                    m.d.comb += shifter.bits.payload.eq(~decoder.bits)
                    with send(ReturningBit.THIS_FRAME):
                        m.next = "LAST_PASS"
                with m.State("MEASURE"):
                    m.d.sync += holds_frame.eq(0)
                    m.d.comb += shifter.bits.payload.eq(monitor.probe.payload)
                    with m.If(monitor.probe.valid):
                        with send(ReturningBit.PROBE):
                            m.d.comb += monitor.probe.ready.eq(1)
                    with m.Elif(~shifter.busy):
                        m.d.comb += monitor.measure_done.eq(1)
                        m.next = "IDLE"
        return m

    def _add_monitor(self, m: Module) -> ReadbackMonitor | None:
        """Adds the read-back monitor and returns it, if the board is wired for read-back."""
        if not self._config.profile.wiring.readback:
            return None
        m.submodules.monitor = monitor = ReadbackMonitor(self._config.profile.wiring)
        m.d.comb += [
            monitor.srclk_rose.eq(self.shifter.srclk_rose),
            monitor.ser.eq(self.shifter.ser),
            monitor.back.eq(self.back),
            monitor.requested_lane.eq(self.control.lane),
            monitor.clear_faults.eq(self.clear_faults),
            self.control.mismatch.eq(monitor.mismatch),
            self.control.glitch.eq(monitor.glitch),
            self.report.eq(monitor.report),
            self.fault_found.eq(monitor.fault_found),
        ]
        return monitor


class ChainShifter(wiring.Component):
    """The block that clocks bits into the shift registers. It never latches them.

               |  low  | high  |  low  | high  |
        SER    X     first     X    second     X
        SRCLK  ________/‾‾‾‾‾‾‾\\_______/‾‾‾‾‾‾‾\\____

    Ports:
        bits: The bits to send. Each payload has one bit per lane, and gets one pulse of SRCLK.
        ser, srclk: The registers' pins. SER changes only as SRCLK falls or while it is idle.
        srclk_rose: A strobe in the first clock of each high time of SRCLK.
        busy: High while bits are being sent. It falls with the last fall of SRCLK.
    """

    def __init__(self, lanes: int, cycles: ChainCycles) -> None:
        self._cycles = cycles
        super().__init__(
            {
                "bits": In(stream.Signature(lanes)),
                "busy": Out(1),
                "srclk_rose": Out(1),
                "ser": Out(lanes),
                "srclk": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(max(self._cycles.low, self._cycles.high)))
        m.d.comb += self.bits.ready.eq(~self.busy | self.srclk & (timer == 0))
        m.d.sync += self.srclk_rose.eq(0)
        with m.If(self.bits.ready):
            m.d.sync += [self.srclk.eq(0), self.busy.eq(self.bits.valid)]
            with m.If(self.bits.valid):
                m.d.sync += [self.ser.eq(self.bits.payload), timer.eq(self._cycles.low - 1)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [self.srclk.eq(1), self.srclk_rose.eq(1), timer.eq(self._cycles.high - 1)]
        return m
