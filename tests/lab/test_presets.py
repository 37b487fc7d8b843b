"""Each preset against a stand-in for its instrument, and lines that no preset expects."""

import socket
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import pyvisa

import mock_instruments as mocks
from in_process import output_of
from plain_chamber import PlainChamber
from polarray import (
    Bench,
    InputError,
    InstrumentError,
    MeasurePlan,
    PolarrayWarning,
    Table,
    compare,
    measure,
)

ENTRY = Table.read("default")[30]
ANALYSERS = [
    ("keysight-pna", mocks.Pna),
    ("keysight-ena", mocks.Ena),
    ("rs-znb", mocks.Znb),
    ("copper-mountain", mocks.CopperMountain),
    ("librevna", mocks.LibreVna),
    ("librevna", mocks.OldLibreVna),
    ("nanovna", mocks.NanoVna),
]


@pytest.fixture
def chamber(board):
    return PlainChamber(board, noise_db=-300)


@pytest.fixture
def connected(chamber, tmp_path):
    """Gives a bench from the file that `init` writes, with the plain chamber's motors."""

    def signal(parameter, hertz):
        chamber.ghz = hertz / 1e9
        return chamber.read() if parameter == "S21" else 0.1j * chamber.ghz

    def connect(preset, kind, *changes):
        path, instrument = tmp_path / "instruments.toml", kind(signal)
        output_of(f"init --instruments --preset {preset} --force {path}")
        text = path.read_text().replace("timeout_s = 10", "timeout_s = 10\nquiet_s = 0.005")
        text = text.replace(
            '\nresource = ""', f'\nresource = "{stack.enter_context(mocks.served(instrument))}"'
        )
        path.write_text(text.replace(*changes) if changes else text)
        bench, motors = stack.enter_context(Bench.open(path)), chamber.bench()
        bench.move, bench.turn_probe = motors.move, motors.turn_probe
        return bench, instrument

    with ExitStack() as stack:
        yield connect


def assert_readings_are_true(array, chamber, run):
    array.set_word(ENTRY.word)
    for point, reading in run.readings.items():
        chamber.theta_deg, chamber.probe_deg, chamber.ghz = point[2:]
        true = chamber.cable * chamber.field() if point.kind == "pattern" else 0.1j * chamber.ghz
        assert reading.value == pytest.approx(true if reading.has_phase else abs(true), rel=1e-4)
    assert (run.missing, run.warnings) == ([], [])


@pytest.mark.parametrize(("preset", "kind"), ANALYSERS)
def test_201_frequencies_are_right_and_take_at_most_twice_the_exchanges_of_one(
    array, chamber, connected, tmp_path, preset, kind
):
    exchanges = []
    for name, frequencies in (("one", [5]), ("many", np.linspace(4.5, 5.5, 201))):
        bench, instrument = connected(preset, kind)
        plan = MeasurePlan([ENTRY], [-9, 0, 4, 11], ["co"], frequencies, frequencies)
        assert_readings_are_true(array, chamber, measure(array, bench, tmp_path / name, plan))
        exchanges.append(len(instrument.heard))
    print(preset, exchanges)
    assert exchanges[1] <= 2 * exchanges[0]


def test_uneven_frequencies_take_several_sweeps(array, chamber, connected, tmp_path):
    bench, instrument = connected("keysight-ena", mocks.Ena)
    plan = MeasurePlan([ENTRY], [3], ["co"], [4.5, 4.6, 4.7, 5, 5.05, 5.4])
    assert_readings_are_true(array, chamber, measure(array, bench, tmp_path / "run", plan))
    assert ":SENS1:SWE:POIN 3" in instrument.heard


def test_a_power_sensor_is_asked_for_its_unit_and_cannot_step_the_source(
    array, chamber, connected, tmp_path
):
    bench, _ = connected("rs-nrp", mocks.Nrp)
    with pytest.warns(PolarrayWarning, match="nothing sets the source's frequency"):
        run = measure(array, bench, tmp_path / "a", MeasurePlan([ENTRY], [0, 7], ["co"]))
    assert_readings_are_true(array, chamber, run)
    assert run.assumed == ["frequency_ghz"]
    with pytest.raises(InputError, match="not the source's"):
        measure(array, bench, tmp_path / "b", MeasurePlan([ENTRY], [0], ["co"], [4.9, 5]))


@pytest.mark.parametrize(("preset", "kind"), ANALYSERS[:-2])
@pytest.mark.parametrize("frequencies", [[7], [5.5, 6, 6.5]], ids=["one", "sweep"])
def test_a_frequency_that_was_clamped_in_silence_is_never_recorded(
    array, connected, preset, kind, frequencies
):
    array.set_word(ENTRY.word)
    bench, _ = connected(preset, kind)
    with pytest.raises(InstrumentError, match=r"is at (5.5 to )?6 GHz.* where .* is wanted"):
        bench.sweep(frequencies) if frequencies[1:] else bench.tune(*frequencies)
        bench.read()


@pytest.mark.parametrize(
    ("preset", "kind", "change", "cause"),
    [
        ("keysight-pna", mocks.Pna, ('"SENS1:AVER OFF", ', ""), "the readings lag"),
        ("rs-nrp", mocks.Nrp, (', "SENS:AVER:TCON REP"', ""), "the readings lag"),
        ("keysight-ena", mocks.Ena, ("points = 2\n", ""), "4 numbers, where 1 point of re,im"),
        ("librevna", mocks.OldLibreVna, ("ACQ:AVG", "AVER"), "answers 'ERROR' to 'VNA:AVER 1'"),
        ("nanovna", mocks.NanoVna, ("points = 2", "points = 1"), "answers 'sweep points exceeds"),
    ],
    ids=["averaging", "moving average", "two points", "error line", "shell error"],
)
@pytest.mark.filterwarnings("ignore:nothing sets")
def test_a_preset_that_is_spoilt_stops_the_job(
    array, connected, tmp_path, preset, kind, change, cause
):
    bench, _ = connected(preset, kind, *change)
    with pytest.raises(InstrumentError, match=cause):
        measure(array, bench, tmp_path / "run", MeasurePlan([ENTRY], [0], ["co"]))


def test_gain_sidelobes_and_axial_ratio_against_frequency(array, chamber, connected, tmp_path):
    bench, _ = connected("keysight-pna", mocks.Pna)
    plan = MeasurePlan([ENTRY], range(-90, 91, 2), frequencies_ghz=[4.6, 5, 5.4])
    run = measure(array, bench, tmp_path / "run", plan)
    array.set_word(ENTRY.word)
    for result in compare(run, reference=-30, reference_dbi=10).results:
        chamber.ghz, got = result.frequency_ghz, result.measured
        x, y = chamber.model.field(ENTRY.word, 0, 0)
        turning = abs(x + 1j * y), abs(x - 1j * y)
        assert got.axial_ratio_db == pytest.approx(
            20 * np.log10(sum(turning) / np.ptp(turning)), abs=0.01
        )
        assert got.sll_db == pytest.approx(chamber.model.figures(ENTRY.word, 30)[0], abs=0.1)
        chamber.theta_deg, chamber.probe_deg = 0, 30
        assert got.gain_dbi == pytest.approx(chamber.level() + 40, abs=0.02)


class Chatty(mocks.Instrument):
    """A meter whose reading counts its queries. `replies` gives the bytes for each command."""

    def __init__(self, replies):
        super().__init__(None)
        self.replies, self.count = replies, 0

    def respond(self, line):
        self.count += line in ("READ?", "RD")
        return self.replies.get(line.split()[0], "").format(-self.count)


@contextmanager
def chatty(saved, replies, keys='read = ["TRIG 1", "READ?"]'):
    with mocks.served(Chatty(replies)) as resource:
        text = f'[analyser]\nresource = "{resource}"\nreply = "db"\ntimeout_s = 0.3\n{keys}'
        with Bench.open(saved(text, "meter.toml")) as bench:
            yield bench


@pytest.mark.filterwarnings("ignore:the analyser adds the line")
@pytest.mark.parametrize(
    "replies",
    [
        {"READ?": "{}\n\n"},
        {"READ?": "\r\n{}\r\nOK\r\n"},
        {"READ?": "READ?\nBUSY\n{}\n", "TRIG": "TRIG 1\n"},
        {"READ?": "{0}\n{0}\n", "TRIG": "\n"},
        {"READ?": "{}\n", "TRIG": "0\n"},
    ],
    ids=["doubled newline", "OK", "echo", "said twice", "numeric acknowledgement"],
)
def test_stray_lines_never_shift_the_replies(saved, replies):
    with chatty(saved, replies) as bench:
        assert [bench.read() for _ in range(4)] == [-1, -2, -3, -4]


def test_a_query_needs_no_question_mark_and_a_write_may_be_acknowledged(saved):
    keys = 'read = ["TRIG 1", "RD"]\nacknowledgement = "ok"'
    with chatty(saved, {"RD": "{}\n", "TRIG": "OK\n"}, keys) as bench:
        assert [bench.read(), bench.read()] == [-1, -2]
    with chatty(saved, {"RD": "{}\n", "TRIG": "BUSY\n"}, keys) as bench:
        with pytest.raises(InstrumentError, match="'BUSY' is not the acknowledgement 'ok'"):
            bench.read()


@pytest.mark.filterwarnings("ignore:the analyser adds the line")
def test_two_lines_that_could_each_be_the_reading_stop_the_job(saved):
    with chatty(saved, {"READ?": "{}\n-7.5\n"}) as bench:
        with pytest.raises(InstrumentError, match="two lines, '-1' and '-7.5'"):
            bench.read()


def test_a_reply_that_comes_after_the_quiet_time_stops_the_job(saved, monkeypatch):
    clients, accept = [], socket.socket.accept
    monkeypatch.setattr(socket.socket, "accept", lambda s: clients.append(accept(s)) or clients[-1])
    with chatty(saved, {"READ?": "{}\n"}) as bench:
        assert bench.read() == -1
        clients[0][0].sendall(b"-33\n")
        time.sleep(0.01)
        with pytest.raises(InstrumentError, match="'-33', long after 'READ.*quiet_s"):
            bench.read()


def test_a_socket_sends_each_write_at_once(saved):
    with chatty(saved, {"READ?": "{}\n"}) as bench:
        bench.read()
        (resource,) = pyvisa.ResourceManager("").list_opened_resources()
        assert resource.get_visa_attribute(pyvisa.constants.ResourceAttribute.tcpip_nodelay)
