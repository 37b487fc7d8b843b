"""Read-back: checks the bits that come out of each lane, and measures a lane that fails."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import enum, stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.profile import Wiring
from polarray_formats.wire import CHAIN_REPORT, OUTPUTS_PER_CHIP, UNKNOWN_BITS, probe_bits

from ..fields import struct_of
from ..memories import ram

REPORT_STRUCT = struct_of(CHAIN_REPORT)
"""The failed lanes and the latest measurement of a lane, as STATUS reports them."""


class ReturningBit(enum.Enum, shape=2):  # type: ignore[call-arg]
    """What the bit that is now leaving the lanes belongs to. UNKNOWN bits are not checked."""

    UNKNOWN = 0
    EARLIER_FRAME = 1
    THIS_FRAME = 2
    PROBE = 3


class ReadbackMonitor(wiring.Component):
    """The block that decides whether a frame came back right, and records what went wrong.

    Ports:
        srclk_rose, ser, back: The shifter's strobe, and the bits that enter and leave the lanes.
        returning, bit_index: What the bit that is leaving belongs to, and its place in the frame.
        new_frame: A strobe that clears `mismatch` and `glitch`.
        mismatch: High if a bit of this frame came back wrong.
        glitch: High if a bit of the frame before it came back wrong.
        diagnose: A strobe that starts to measure the first lane with a mismatch.
        measure: A strobe that starts to measure `requested_lane`.
        probe: The bits that a measurement needs shifted into the lanes.
        measure_done: Strobe this once the last bit of `probe` has been shifted.
        fault_found: Strobes with `measure_done`, if there was a mismatch or the length is wrong.
        clear_faults: A strobe that empties `report.bad_lanes`.
        report: The failed lanes and the latest measurement.
    """

    def __init__(self, chain_wiring: Wiring) -> None:
        self._wiring = chain_wiring
        lanes = chain_wiring.lanes
        super().__init__(
            {
                "srclk_rose": In(1),
                "ser": In(lanes),
                "back": In(lanes),
                "returning": In(ReturningBit),
                "bit_index": In(range(chain_wiring.frame_bits)),
                "new_frame": In(1),
                "mismatch": Out(1),
                "glitch": Out(1),
                "diagnose": In(1),
                "measure": In(1),
                "requested_lane": In(range(lanes)),
                "probe": Out(stream.Signature(lanes)),
                "measure_done": In(1),
                "fault_found": Out(1),
                "clear_faults": In(1),
                "report": Out(REPORT_STRUCT),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes, report = self._wiring.lanes, self.report
        m.submodules.comparator = comparator = ReadbackComparator(self._wiring)
        m.submodules.meter = meter = LaneMeter(self._wiring)
        wiring.connect(m, meter.bits, wiring.flipped(self.probe))
        mismatch_lanes, glitch_lanes, bad_lanes = Signal(lanes), Signal(lanes), Signal(lanes)
        first_wrong_bit, good_bits = Signal.like(self.bit_index), Signal.like(self.bit_index)
        good_bits_known = Signal()
        m.d.comb += [
            comparator.srclk_rose.eq(self.srclk_rose),
            comparator.ser.eq(self.ser),
            comparator.back.eq(self.back),
            meter.start.eq(self.diagnose | self.measure),
            meter.counting.eq(self.srclk_rose & (self.returning == ReturningBit.PROBE)),
            meter.sent.eq(self.ser),
            meter.returned.eq(comparator.returned),
            self.mismatch.eq(mismatch_lanes.any()),
            self.glitch.eq(glitch_lanes.any()),
            self.fault_found.eq(self.measure_done & (self.mismatch | ~meter.length_ok)),
            report.bad_lanes.eq(bad_lanes),
            report.lane.eq(meter.lane),
            report.good_bits.eq(Mux(good_bits_known, good_bits, UNKNOWN_BITS)),
            report.rise.eq(meter.rise),
            report.fall.eq(meter.fall),
        ]
        with m.If(self.srclk_rose & (self.returning == ReturningBit.THIS_FRAME)):
            m.d.sync += mismatch_lanes.eq(mismatch_lanes | comparator.wrong_lanes)
        with m.If(self.srclk_rose & (self.returning == ReturningBit.EARLIER_FRAME)):
            m.d.sync += glitch_lanes.eq(glitch_lanes | comparator.wrong_lanes)
            with m.If(~self.glitch):
                m.d.sync += first_wrong_bit.eq(self.bit_index)
        with m.If(self.new_frame):
            m.d.sync += [mismatch_lanes.eq(0), glitch_lanes.eq(0)]

        with m.If(self.diagnose):
            # All lanes share `first_wrong_bit`, so it locates a fault only if one lane failed.
            one_lane_only = Cat(
                (glitch_lanes == 1 << n) & (mismatch_lanes == 1 << n) for n in range(lanes)
            ).any()
            m.d.sync += [
                good_bits_known.eq(one_lane_only),
                good_bits.eq(first_wrong_bit),
                bad_lanes.eq(mismatch_lanes),
            ]
            for lane in reversed(range(lanes)):
                with m.If(mismatch_lanes[lane]):
                    m.d.sync += meter.lane.eq(lane)
        with m.If(self.measure):
            m.d.sync += [meter.lane.eq(self.requested_lane), good_bits_known.eq(0)]
        with m.If(self.measure_done & ~meter.length_ok):
            m.d.sync += bad_lanes.eq(bad_lanes | Cat(meter.lane == n for n in range(lanes)))
        with m.If(self.clear_faults):
            m.d.sync += bad_lanes.eq(0)
        return m


class ReadbackComparator(wiring.Component):
    """The comparison of each lane's output with a copy of that lane, which is kept in RAM.

    The copy shifts whenever the registers do. Both outputs are valid while `srclk_rose` is high.

    Ports:
        srclk_rose, ser, back: The shifter's strobe, and the bits that enter and leave the lanes.
        returned: Each lane's last QH', from just before this edge of SRCLK.
        wrong_lanes: The lanes in which that bit differs from the copy.
    """

    def __init__(self, chain_wiring: Wiring) -> None:
        self._wiring = chain_wiring
        lanes = chain_wiring.lanes
        super().__init__(
            {
                "srclk_rose": In(1),
                "ser": In(lanes),
                "back": In(lanes),
                "returned": Out(lanes),
                "wrong_lanes": Out(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.returned.eq(self.back)
        for chips in sorted(set(self._wiring.lane_chips)):
            lanes = [
                lane for lane, its_chips in enumerate(self._wiring.lane_chips) if its_chips == chips
            ]
            bits = OUTPUTS_PER_CHIP * chips
            m.submodules[f"copy{chips}"] = copy = ram(len(lanes), bits)
            write, read = copy.write_port(), copy.read_port()
            oldest = Signal(range(bits), name=f"oldest{chips}")
            m.d.comb += [
                read.addr.eq(oldest),
                read.en.eq(~self.srclk_rose),
                write.addr.eq(oldest),
                write.data.eq(Cat(self.ser[lane] for lane in lanes)),
                write.en.eq(self.srclk_rose),
                *(
                    self.wrong_lanes[n].eq(self.returned[n] != read.data[i])
                    for i, n in enumerate(lanes)
                ),
            ]
            with m.If(self.srclk_rose):
                m.d.sync += oldest.eq(Mux(oldest == bits - 1, 0, oldest + 1))
        return m


class LaneMeter(wiring.Component):
    """The block that measures a lane's length in bits, so that the host can name a fault.

    It sends a long run of zeros down the lane, then a run of ones, and then zeros again. The other
    lanes get only zeros. On a healthy lane, `rise` and `fall` both equal the lane's length.

    Ports:
        start, lane: Strobe `start` to measure `lane`. Hold `lane` while the results are needed.
        bits: The bits to shift into the lanes.
        counting: Strobe this at each shift of those bits, with the bits `sent` and `returned`.
        rise: The number of zeros that came out during the run of ones.
        fall: The number of ones that came out during the last run of zeros.
        length_ok: High if both counts equal the length that the profile gives.
    """

    def __init__(self, chain_wiring: Wiring) -> None:
        self._wiring = chain_wiring
        self._run_bits = probe_bits(chain_wiring.frame_bits)
        super().__init__(
            {
                "start": In(1),
                "lane": In(range(chain_wiring.lanes)),
                "bits": Out(stream.Signature(chain_wiring.lanes)),
                "counting": In(1),
                "sent": In(chain_wiring.lanes),
                "returned": In(chain_wiring.lanes),
                "rise": Out(range(self._run_bits + 1)),
                "fall": Out(range(self._run_bits + 1)),
                "length_ok": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lane_mask = Cat(self.lane == lane for lane in range(self._wiring.lanes))
        bit_in_run, run = Signal(range(self._run_bits)), Signal(2, init=3)
        position = Cat(bit_in_run, run)
        m.d.comb += self.bits.valid.eq(run != 3)
        with m.If(run == 1):
            m.d.comb += self.bits.payload.eq(lane_mask)
        with m.If(self.bits.valid & self.bits.ready):
            m.d.sync += position.eq(position + 1)

        sent, returned = (self.sent & lane_mask).any(), (self.returned & lane_mask).any()
        with m.If(self.counting & sent):
            m.d.sync += self.fall.eq(0)
            with m.If(~returned):
                m.d.sync += self.rise.eq(self.rise + 1)
        with m.Elif(self.counting & returned):
            m.d.sync += self.fall.eq(self.fall + 1)
        with m.If(self.start):
            m.d.sync += [run.eq(0), self.rise.eq(0)]

        lengths = [OUTPUTS_PER_CHIP * chips for chips in self._wiring.lane_chips]
        has_length = Cat((self.rise == bits) & (self.fall == bits) for bits in lengths)
        m.d.comb += self.length_ok.eq((has_length & lane_mask).any())
        return m
