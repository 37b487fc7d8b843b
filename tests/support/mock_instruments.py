"""Stand-ins for the instruments of the presets, with none of polarray's code.

Each keeps its instrument's state, and its habits as its manual or source describes them: a preset
trace of many points, stale data until a sweep is triggered, averaging that was left on, frequencies
that are clamped in silence. None has been compared with a real instrument.
"""

import os
import re
import select
import socket
import threading
import tty
from contextlib import contextmanager

import numpy as np


class Instrument:
    """`signal(parameter, hertz)` gives the true S21 or S11. `heard` holds every line."""

    end = b"\n"
    highest_hz = 6e9

    def __init__(self, signal):
        self.signal, self.heard, self.errors = signal, [], []
        self.start, self.stop, self.points, self.cw, self.kind = 1e7, 6e9, 201, 1e9, "LIN"
        self.parameter, self.averaging, self.data = "S11", True, np.zeros(201, complex)

    def respond(self, line):
        self.heard.append(line)
        replies = [self.run(unit.strip().lstrip(":")) for unit in line.split(";")]
        replies = [reply for reply in replies if reply is not None]
        return ";".join(replies) + "\n" if replies else ""

    def run(self, unit):
        for pattern, action in self.commands().items():
            if match := re.fullmatch(pattern, unit):
                return action(*match.groups())
        return self.unknown()

    def unknown(self):
        self.errors.append('-113,"Undefined header"')

    def set(self, name, convert=str):
        return lambda text: setattr(self, name, convert(text))

    def clamped(self, text):
        return min(float(text), self.highest_hz)

    def set_start(self, text):
        self.start = self.clamped(text)
        self.stop = max(self.stop, self.start)

    def set_stop(self, text):
        self.stop = self.clamped(text)
        self.start = min(self.start, self.stop)

    def hertz(self):
        if self.kind != "LIN":
            return np.full(self.points, self.cw)
        return np.linspace(self.start, self.stop, self.points)

    def sweep(self):
        fresh = np.array([self.signal(self.parameter, hertz) for hertz in self.hertz()])
        is_held = self.averaging and len(self.data) == len(fresh)
        self.data = self.data + (fresh - self.data) / 8 if is_held else fresh

    def listed(self, numbers):
        return ",".join(f"{x:+.11E}" for x in numbers)

    def pairs(self):
        return self.listed(self.data.view(float))

    def commands(self):
        return {
            r"\*IDN\?": lambda: f"Mock,{type(self).__name__},0,1",
            r"\*CLS": self.errors.clear,
            r"\*OPC\?": lambda: "+1",
            r"SYST:ERR\?": lambda: self.errors.pop(0) if self.errors else '+0,"No error"',
            r"SENS1:FREQ:STAR (\S+)": self.set_start,
            r"SENS1:FREQ:STOP (\S+)": self.set_stop,
            r"SENS1:SWE:POIN (\d+)": self.set("points", int),
            r"SENS1:AVER(?::STAT)? (?:OFF|0)": lambda: setattr(self, "averaging", False),
        }


class Pna(Instrument):
    """It sweeps once on SING only with the internal trigger, and then holds."""

    source = "EXT"

    def commands(self):
        return super().commands() | {
            "FORM:DATA ASCII,0|CALC1:MEAS1:SMO OFF": lambda: None,
            r"TRIG:SOUR (\w+)": self.set("source"),
            "SENS1:SWE:TYPE (CW|LIN)": self.set("kind"),
            r"SENS1:FREQ:CW (\S+)": self.set("cw", self.clamped),
            r"SENS1:FREQ:CW\?": lambda: self.listed([self.cw]),
            "CALC1:MEAS1:PAR '(S21|S11)'": self.set("parameter"),
            "SENS1:SWE:MODE SING": lambda: self.sweep() if self.source == "IMM" else None,
            r"CALC1:MEAS1:X\?": lambda: self.listed(self.hertz()),
            r"CALC1:MEAS1:DATA:SDATA\?": self.pairs,
        }


class Ena(Instrument):
    """It has no CW sweep and at least 2 points. A bus trigger needs the channel to be armed."""

    source, is_armed = "INT", False

    def trigger(self):
        if self.source == "BUS" and self.is_armed:
            self.sweep()
        else:
            self.errors.append('-211,"Trigger ignored"')

    def set_centre(self, text):
        half = (self.stop - self.start) / 2
        self.start, self.stop = self.clamped(text) - half, self.clamped(text) + half

    def commands(self):
        return super().commands() | {
            "FORM:DATA ASC|CALC1:PAR1:SEL|CALC1:SMO(?::STAT)? OFF|SENS1:SWE:TYPE LIN": lambda: None,
            r"SENS1:SWE:POIN (\d+)": self.set("points", lambda text: min(max(int(text), 2), 1601)),
            "INIT1:CONT (ON)": self.set("is_armed", bool),
            r"TRIG:SOUR (\w+)": self.set("source"),
            "TRIG:SING": self.trigger,
            "SENS1:FREQ:SPAN 0": lambda: self.set_stop(self.start),
            r"SENS1:FREQ:CENT (\S+)": self.set_centre,
            r"SENS1:FREQ:CENT\?": lambda: self.listed([(self.start + self.stop) / 2]),
            r"SENS1:FREQ:DATA\?": lambda: self.listed(self.hertz()),
            "CALC1:PAR1:DEF (S21|S11)": self.set("parameter"),
            r"CALC1:DATA:SDAT\?": self.pairs,
        }


class CopperMountain(Ena):
    """Its commands follow the ENA's. Its empty error queue answers without quotes."""

    def commands(self):
        return super().commands() | {
            "TRIG:SEQ:SING": self.trigger,
            r"SYST:ERR\?": lambda: self.errors.pop(0) if self.errors else "0, No error",
        }


class Znb(Instrument):
    """INIT starts a sweep only in single mode. Data that it has not acquired are 9.91E37."""

    is_single = False

    def __init__(self, signal):
        super().__init__(signal)
        self.data = np.full(201, 9.91e37 + 9.91e37j)

    def commands(self):
        return super().commands() | {
            "FORM ASC|CALC1:PAR:SEL 'Trc1'|CALC1:SMO OFF": lambda: None,
            "SENS1:SWE:COUN 1|TRIG:SEQ:SOUR IMM": lambda: None,
            "INIT1:CONT (OFF)": self.set("is_single", bool),
            "INIT1:IMM": lambda: self.sweep() if self.is_single else self.unknown(),
            "SENS1:SWE:TYPE (POIN|LIN)": self.set("kind"),
            r"SENS1:FREQ:CW (\S+)": self.set("cw", self.clamped),
            r"SENS1:FREQ:CW\?": lambda: f"{self.cw:.0f}",
            "CALC1:PAR:MEAS 'Trc1', ?'(S21|S11)'": self.set("parameter"),
            r"CALC1:DATA:STIM\?": lambda: self.listed(self.hertz()),
            r"CALC1:DATA\? SDAT": self.pairs,
        }


class Nrp(Instrument):
    """It answers in watts. Its frequency only selects a correction: the source is at 5 GHz."""

    watts, unit = 0.0, "W"

    def measure(self):
        fresh = abs(self.signal("S21", 5e9)) ** 2 / 1000
        self.watts += (fresh - self.watts) / (4 if self.averaging else 1)

    def commands(self):
        return super().commands() | {
            "INIT:CONT OFF|SENS:FUNC 'POW:AVG'|TRIG:SOUR IMM|FORMAT ASCII": lambda: None,
            r"SENS:AVER:COUN:AUTO OFF|SENS:AVER:COUN \d+": lambda: None,
            "SENS:AVER:TCON REP": lambda: setattr(self, "averaging", False),
            r"SENS:FREQ (\S+)": self.set("cw", self.clamped),
            r"SENS:FREQ\?": lambda: self.listed([self.cw]),
            r"UNIT:POW\?": lambda: self.unit,
            "INIT:IMM": self.measure,
            r"FETCH\?": lambda: self.listed([self.watts]),
        }


class LibreVna(Instrument):
    """Version 1.6: a sweep takes two polls, and a failed command gets no reply.

    SINGLE TRUE is ignored while it runs. In a zero span, a point's x is its time.
    """

    is_running, polls_left = True, 0

    def unknown(self):
        return None

    def single(self):
        if not self.is_running:
            self.is_running, self.polls_left = True, 2

    def is_finished(self):
        self.polls_left -= 1
        if self.polls_left == 0:
            self.traces = {}
            for self.parameter in ("S11", "S21"):
                self.sweep()
                self.traces[self.parameter] = self.data
            self.is_running = False
        return "FALSE" if self.polls_left > 0 else "TRUE"

    def trace(self, name):
        xs = self.hertz() if self.stop > self.start else np.arange(self.points) * 1e-3
        points = zip(xs, self.traces[name], strict=True)
        return ",".join(f"[{x:g},{value.real:g},{value.imag:g}]" for x, value in points)

    def commands(self):
        return {
            r"\*IDN\?": lambda: "LibreVNA,LibreVNA-GUI,0,1",
            "DEV:MODE VNA|VNA:SWEEP FREQUENCY": lambda: None,
            "VNA:ACQ:AVG 1": lambda: setattr(self, "averaging", False),
            r"VNA:FREQ:START (\S+)": self.set_start,
            r"VNA:FREQ:STOP (\S+)": self.set_stop,
            r"VNA:FREQ:START\?": lambda: f"{self.start:.0f}",
            r"VNA:ACQ:POINTS (\d+)": self.set("points", lambda text: max(int(text), 2)),
            "VNA:ACQ:STOP": lambda: setattr(self, "is_running", False),
            "VNA:ACQ:SINGLE TRUE": self.single,
            r"VNA:ACQ:FIN\?": self.is_finished,
            r"VNA:TRAC:DATA\? (S21|S11)": self.trace,
        }


class OldLibreVna(LibreVna):
    """Version 1.5: every command gets a line, which is empty or ERROR if it is no query."""

    def unknown(self):
        return "ERROR"

    def respond(self, line):
        return super().respond(line) or "\n"


class NanoVna(Instrument):
    """A shell that echoes each line, and prompts with no line end. It scans up to 101 points."""

    end = b"\r"
    highest_hz = np.inf

    def respond(self, line):
        self.heard.append(line)
        return f"{line}\r\n{self.output(line.split())}ch> "

    def output(self, words):
        if words[:1] != ["scan"] or len(words) != 5:
            return f"{words[0]}?\r\n" if words else ""
        self.start, self.stop, self.points, mask = map(int, words[1:])
        if not 2 <= self.points <= 101:
            return "sweep points exceeds range 101\r\n"
        self.parameter, self.averaging = {5: "S21", 3: "S11"}[mask], False
        self.sweep()
        points = zip(self.hertz(), self.data, strict=True)
        return "".join(f"{x:.0f} {y.real:.9f} {y.imag:.9f} \r\n" for x, y in points)


def _converse(instrument, descriptor, is_over):
    unfinished = b""
    while not is_over.is_set():
        if select.select([descriptor], [], [], 0.02)[0]:
            if not (data := os.read(descriptor, 65536)):
                return
            *lines, unfinished = (unfinished + data).split(instrument.end)
            for line in lines:
                reply = instrument.respond(line.decode().strip()).encode()
                while reply:
                    reply = reply[os.write(descriptor, reply) :]


@contextmanager
def served(instrument):
    """Yields the VISA address: a pseudo-terminal for a shell, and else a socket on loopback."""
    is_over, (master, slave) = threading.Event(), os.openpty()
    tty.setraw(slave)
    server = socket.create_server(("127.0.0.1", 0))

    def serve():
        if instrument.end == b"\r":
            _converse(instrument, master, is_over)
        while not is_over.is_set():
            if select.select([server], [], [], 0.02)[0]:
                with server.accept()[0] as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    try:
                        _converse(instrument, client.fileno(), is_over)
                    except ConnectionError:
                        continue

    (thread := threading.Thread(target=serve, daemon=True)).start()
    try:
        if instrument.end == b"\r":
            yield f"ASRL{os.ttyname(slave)}::INSTR"
        else:
            yield f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
    finally:
        is_over.set()
        thread.join()
        server.close()
        os.close(master)
        os.close(slave)
