"""The ways to take a reading: VISA, programs and prompts; and the virtual chamber."""

import io
import sys
import threading

import numpy as np
import pytest
import pyvisa

import paper
from polarray import (
    Bench,
    FeedErrors,
    InputError,
    InstrumentError,
    PolarrayError,
    PolarrayWarning,
    VirtualChamber,
)
from polarray.lab.bench import prompts
from polarray.lab.bench.conversation import Manners
from polarray.lab.bench.presets import preset_text
from polarray.lab.bench.programs import InstrumentProgram
from polarray.lab.bench.reading import Reading
from polarray.lab.bench.replies import parse_reply
from polarray.lab.bench.session import BenchSession
from polarray.lab.bench.visa import VisaConnection, VisaSettings
from reference import Model

WORD = paper.WORDS[30]
TIMEOUT = pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_timeout)


@pytest.mark.parametrize(
    ("result", "value", "has_phase"),
    [
        *[(x, 0.1, False) for x in (-20, np.float32(-20), "-20", "−20,0 dBm", "-2.0E+001dB")],
        *[(x, 0.5 - 2j, True) for x in (0.5 - 2j, (0.5, -2), "0.5 -2", "0,5\t-2,0", "0.5,-2.0")],
        ("-inf", 1e-15, False),
    ],
)
def test_a_reading_in_any_spelling(result, value, has_phase):
    assert Reading.of(result) == Reading(pytest.approx(value), has_phase)


@pytest.mark.parametrize("result", [None, True, "", "1 2 3", "error 5", 512])
def test_anything_else_is_refused(result):
    with pytest.raises(InstrumentError):
        Reading.of(result)


@pytest.mark.parametrize("mark", [-9.9e37, "+9.9E37", 9.91e37, (9.91e37, 9.91e37), np.nan, "nan"])
def test_a_mark_is_a_missing_reading(mark):
    assert Reading.of(mark).is_missing


class Scripted:
    """A connection on simulated time. `fate` says what becomes of each of its queries."""

    timeout = 0

    def __init__(self, log, fate):
        self.log, self.fate, self.late = log, fate, []
        log.append("open")

    def write(self, text):
        self.log.append(text)
        self.late += [f"reply {len(self.log)}"] * ("?" in text)

    def read_raw(self):
        if error := next(self.fate, None):
            raise error
        return self.late.pop(0).encode()

    def close(self):
        self.log.append("close")


def scripted(*fate, poll=None):
    log, waits, fate = [], [], iter(fate)
    manners = Manners("the analyser", 2, 0.02, is_stream=False)
    settings = VisaSettings("HERE", "", manners, setup=["SETUP"], poll=poll)
    return VisaConnection(settings, lambda _: Scripted(log, fate), waits.append), log, waits


def test_after_a_time_out_the_connection_is_new_and_tuned_and_the_late_reply_is_dropped():
    connection, log, _ = scripted(TIMEOUT)
    connection.send_setting(["FREQ 5"])
    assert connection.ask(["READ?"], str) == "reply 9"
    assert log == ["open", "SETUP", "FREQ 5", "READ?", "close", "open", "SETUP", "FREQ 5", "READ?"]


def test_a_silent_or_vanished_instrument_and_a_jammed_positioner_are_given_up():
    for error, cause in ((TIMEOUT, "no reply within 2 s"), (BrokenPipeError(32, "Gone"), "Gone")):
        with pytest.raises(InstrumentError, match=f"the analyser at HERE: {cause}, in 3 tries"):
            scripted(*[error] * 3)[0].send(["READ?"])
    connection, _, waits = scripted()
    connection.wait_for("POS?", 365, 0.1)
    assert len(waits) == 2
    with pytest.raises(InstrumentError, match="has not reached -100 deg after 2 s"):
        connection.wait_for("POS?", -100, 0.1)
    assert sum(waits) == pytest.approx(2.1, abs=0.06)


def test_a_poll_comes_before_the_reading_and_is_given_up_in_time():
    connection, log, _ = scripted(poll=("DONE?", "REPLY 6"))
    assert connection.ask(["INIT", "DATA?"], str, polls=True) == "reply 7"
    assert log[2:] == ["INIT", "DONE?", "DONE?", "DONE?", "DATA?"]
    with pytest.raises(InstrumentError, match="after 2 s, the analyser still answers 'DONE."):
        connection.send(["MOVE"], then_poll=True)


@pytest.mark.parametrize(
    ("text", "form", "points", "values"),
    [
        ("+1.0E-06", "watts", 1, [-30]),
        ("0,001 mW", "mw", 1, [-30]),
        ("-2.1E-11", "watts", 1, [-200]),
        ("-20,90", "db,deg", 1, [0.1j]),
        ("0.5,180", "mag,deg", 1, [-0.5]),
        ("-20,0,-30,0", "db,ignored", 2, [-20, -30]),
        ("[1e+9,0.5,-2],[2e+9,9.91E37,9.91E37]", "hz,re,im", 2, [0.5 - 2j, np.nan]),
        ("1000 0,5 -2,0 2000 0,25 0,0 ", "hz,re,im", 2, [0.5 - 2j, 0.25]),
    ],
)
def test_each_form_of_reply(text, form, points, values):
    assert parse_reply(text, form, points).values == pytest.approx(values, nan_ok=True)
    with pytest.raises(InstrumentError, match="should come"):
        parse_reply(text, form, points + 2)
    with pytest.raises(InstrumentError, match="another unit"):
        parse_reply("1.0E-6 W", "db")


@pytest.fixture
def opened(board, saved):
    def open_chamber(*faults, change=("", ""), **options):
        chamber = VirtualChamber(board, FeedErrors(seed=3), faults=faults, noise_db=-300, **options)
        text = chamber.instruments_text().replace(*change)
        bench = Bench.open(saved(text, "instruments.toml"))
        both.extend([bench, chamber])
        return chamber, bench

    both = []
    yield open_chamber
    for thing in both:
        thing.close()


def test_the_presets_strings_read_the_far_field_of_the_driven_diodes(array, opened):
    chamber, bench = opened()
    feeds = chamber.room.hidden.array.feeds
    assert 0.2 < np.std(20 * np.log10(abs(feeds))) < 0.9 and 2 < np.std(np.angle(feeds, True)) < 9
    keys = {"feed_gain_db": 20 * np.log10(abs(feeds)), "feed_phase_deg": np.angle(feeds, True)}
    model = Model(frequency_ghz=5.2, positions_mm=(np.arange(16) - 7.5) * 30, **keys)
    assert abs(bench.read()) < 1e-12
    bench.tune(5.2)
    ratios = []
    for word, theta_deg, probe_deg in ((WORD, 0, 30), (WORD, -23, 100), (0x123456789, 11, 0)):
        array.set_word(word)
        bench.move(theta_deg)
        bench.turn_probe(probe_deg)
        probe = np.cos(np.radians(probe_deg)), np.sin(np.radians(probe_deg))
        ratios.append(bench.read() / (model.field(word, np.radians(theta_deg), 0) @ probe))
    assert ratios == pytest.approx([abs(ratios[0])] * 3, rel=1e-6)
    assert abs(bench.read_reflection()) < 1


@pytest.mark.parametrize(
    ("fault", "word"),
    [
        ("mirrored:2", 0x2111211121214E40),
        ("shifted:1:-3", 0xFF11211121214E40),
        ("stuck:16:5", 0x2F11211121214E45),
        ("reversed", 0x04E41212111211F2),
    ],
)
def test_a_fault_radiates_as_another_word_would(array, opened, fault, word):
    readings = []
    for faults, own in (([fault], WORD), ([], word)):
        _, bench = opened(*faults, probe_deg=28)
        array.set_word(own)
        bench.move(9)
        readings.append(bench.read())
    assert readings[0] == pytest.approx(readings[1], rel=1e-6)


def test_a_reply_that_comes_too_late_is_not_the_next_reading(array, opened):
    chamber, bench = opened(change=("timeout_s = 10", "timeout_s = 0.3"))
    array.set_word(WORD)
    right, own, released = bench.read(), chamber.room.transmission, threading.Event()

    def stalling():
        chamber.room.transmission = own
        released.wait(0.5)
        return 123 + 0j

    chamber.room.transmission = stalling
    assert [bench.read(), bench.read()] == pytest.approx([right] * 2)


def test_an_instruments_own_error_is_shown(opened):
    with pytest.raises(
        InstrumentError, match=r"reports .*-222.* after .*SENS1:FREQ:CW 50000000000'"
    ):
        opened()[1].tune(50)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"TCPIP::h::1::SOCKET"', '""', "line 12: give the analyser's VISA address"),
        ("TCPIP::h::1::SOCKET", "10.0.0", "line 12: '10.0.0' is not a VISA address"),
        ("{frequency_hz}", "{frequency}", "line 16: .*Did you mean frequency_hz"),
        ("{frequency_hz}", "5e9", "line 16: tune needs {frequency_hz}"),
        ("reflection =", "reflexion =", "line 22: .*Did you mean reflection"),
        ('"re,im"', '"re,imag"', "line 23: .*Did you mean re,im"),
        ('reply = "re,im"', "", "a trace needs the key reply"),
        ("timeout_s = 10", "baud = 9600", "line 13: baud does not apply"),
        ("# [probe]", '[probe]\nresource="ASRL9"\nmove="P {angle_deg}"', "nothing here waits"),
    ],
)
def test_a_mistake_in_the_file_is_named_before_anything_is_opened(saved, old, new, cause):
    text = preset_text().replace('\nresource = ""', '\nresource = "TCPIP::h::1::SOCKET"')
    with pytest.raises(InputError, match=cause):
        Bench.open(saved(text.replace(old, new), "instruments.toml"))


def test_a_program_gets_its_words_as_they_are_with_no_shell(tmp_path):
    script = "import sys; print('noise'); print(sys.argv[1:])"
    command = f'"{sys.executable}" -c "{script}" $HOME ">" {{frequency_hz}} {{x}} "a b"'
    line = InstrumentProgram("--read-command", command, 60).run({"frequency_hz": 5.2e9})
    assert line == "['$HOME', '>', '5200000000', '{x}', 'a b']"
    for command, timeout_s, cause in (
        (f'"{sys.executable}" -c "exit(\'no meter\')"', 60, "exit code 1: 'no meter'"),
        ("sleep 60", 0, "did not end within 0 s"),
    ):
        with pytest.raises(InstrumentError, match=cause):
            InstrumentProgram("--read-command", command, timeout_s).run({})
    with pytest.raises(InputError, match="no program 'read.py'"):
        InstrumentProgram("--read-command", "read.py", 1)


def test_on_windows_a_quoted_path_stays_whole_and_the_program_that_was_found_is_run(monkeypatch):
    """The expected words are those of Microsoft's rules for parsing a C program's command line."""
    started = []

    def start(arguments, **_):
        started.append(arguments)
        raise OSError(2, "Not here")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr("shutil.which", lambda name: rf"C:\Lab Tools\{name}.cmd")
        patch.setattr("subprocess.Popen", start)
        command = r'meter --log="C:\My Data\a b.txt" C:\x\it\'s.py "say \"hi\""'
        with pytest.raises(InstrumentError):
            InstrumentProgram("--read-command", command, 1).run({})
    assert started == [
        [r"C:\Lab Tools\meter.cmd", r"--log=C:\My Data\a b.txt", r"C:\x\it\'s.py", 'say "hi"']
    ]


def test_a_prompt_waits_for_a_line(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n"))
    prompts.move(-7.5)
    assert "positioner to -7.5 deg" in capsys.readouterr().err
    with pytest.raises(PolarrayError, match="nobody can answer"):
        prompts.turn_probe(30)


def test_an_axis_may_have_a_scale_of_its_own(opened):
    chamber, bench = opened(change=("[positioner]", "[positioner]\nsense = -1\nzero_deg = 10"))
    bench.move(25)
    assert chamber.room.theta_deg == -15


def test_decibels_and_degrees_in_the_place_of_re_and_im_draw_a_note(array):
    with pytest.warns(PolarrayWarning, match="-33.5 and 12 are taken for re and im"):
        BenchSession(array, Bench(lambda: "-33.5 12", check=False)).read(0)
