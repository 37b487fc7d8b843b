"""A line of wire crosses with four diodes each, solved by NEC with none of polarray's code.

A short fed wire along the diagonal joins a pair of arms at each end: +x and +y, and -x and -y. A
diode in each arm's first segment connects it. Each element's five wires are five ports.
"""

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from plain_nec import rows_of

STATES_DEG, LIT = (0, 45, 90), ([0, 2], [0, 1, 2, 3], [1, 3])
PORTS_EACH, SPACING_MM = 5, 33
SPHERE, CUT = "RP 0 19 36 1000 0 0 5 10", "RP 0 721 1 1000 -90 0 0.25 0"
MEAN_GAIN = "RP 0 31 73 1002 0 0 3 5"
THETAS, PHIS = np.arange(0, 91, 5.0), np.arange(0, 360, 10.0)
DIODE = {"on_ohms": 2.5, "off_ohms": 8000, "off_pf": 0.004, "series_nh": 0.3}


def _wires(elements, shift_mm):
    for x in SPACING_MM * (np.arange(elements) - (elements - 1) / 2) + shift_mm:
        ends = x + np.array([0.9 + 0.9j, -0.9 - 0.9j])
        yield 1, ends[1], ends[0]
        for end, along in zip(np.repeat(ends, 2), (1, 1j, -1, -1j), strict=True):
            yield 4, end, end + 12.4 * along


def _run(elements, loads_ohms, cards, shift_mm=0):
    deck = ["CE"]
    for tag, (segments, a, b) in enumerate(_wires(elements, shift_mm), 1):
        ends = " ".join(f"{mm / 1000:.7f}" for mm in (a.real, a.imag, 13, b.real, b.imag, 13))
        deck.append(f"GW {tag} {segments} {ends} 0.00015")
    deck += ["GE 1", "GN 1"]
    deck += [f"LD 4 {n} 1 1 {z.real:.7g} {z.imag:.7g}" for n, z in enumerate(loads_ohms, 1)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join([*deck, *cards, "EN\n"]))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        return Path(folder, "out").read_text()


def _port_currents(text):
    """For each solve in a listing, the current in the first segment of every wire."""
    for table in text.split("CURRENTS AND LOCATION")[1:]:
        rows = re.findall(
            r"(?m)^ +\d+ +(\d+)(?: +\S+){4} +(\S+) +(\S+) +\S+ +\S+$", table[: table.index("POWER")]
        )
        firsts = {int(tag): complex(float(a), float(b)) for tag, a, b in reversed(rows)}
        yield np.array([firsts[tag] for tag in sorted(firsts)])


def _fields(text):
    values = np.array([row[-4:] for row in rows_of(text)], float).T
    return values[::2] * np.exp(1j * np.radians(values[1::2]))


@cache
def port_solve(elements, ghz=(5.0,), feed_ohms=50, diode_ohms=50, shift_mm=0):
    """The listing with 1 V behind each port in turn, S, and the fields for 1 W incident.

    The fields are (frequency, port, component, theta, phi).
    """
    ohms = np.tile([feed_ohms, *[diode_ohms] * 4], elements).astype(complex)
    cards = []
    for frequency in ghz:
        cards.append(f"FR 0 1 0 0 {frequency * 1000:g} 0")
        cards += [card for n in range(len(ohms)) for card in (f"EX 0 {n + 1} 1 0 1 0", SPHERE)]
    text, roots = _run(elements, ohms, cards, shift_mm), np.sqrt(ohms.real)
    currents = np.reshape(list(_port_currents(text)), (len(ghz), len(ohms), -1)).swapaxes(1, 2)
    s = np.eye(len(ohms)) - 2 * np.outer(roots, roots) * currents
    fields = _fields(text).reshape(2, len(ghz), len(ohms), len(PHIS), len(THETAS))
    return text, s, fields.transpose(1, 2, 0, 4, 3) * (roots * 8**0.5)[:, None, None, None]


def touchstone(ghz, s, ohms=50):
    """Version 1 for one reference impedance, and version 2 for a list of them."""
    lines = [f"# GHz S RI R {np.ravel(ohms)[0]:g}"]
    if np.ndim(ohms):
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {len(ohms)}"]
        lines += [f"[Number of Frequencies] {len(ghz)}", f"[Reference] {' '.join(map(str, ohms))}"]
        lines.append("[Network Data]")
    for frequency, matrix in zip(ghz, s, strict=True):
        for number, row in enumerate(matrix):
            for first in range(0, len(row), 4):
                start = f"{frequency:g}" if number == first == 0 else ""
                lines.append(
                    start + "".join(f" {x.real:.7f} {x.imag:.7f}" for x in row[first:][:4])
                )
    return "\n".join([*lines, *["[End]"] * np.ndim(ohms), ""])


def profile_text(
    solved, elements=None, network=None, patterns="ports.out", more="source_volts = 1"
):
    numbers = np.arange(1, PORTS_EACH * solved + 1).reshape(solved, -1)
    diode = "\n".join(f"{key} = {value}" for key, value in DIODE.items())
    return f"""[antenna]
elements = {elements or solved}
states = {list(STATES_DEG)}
spacing_mm = {SPACING_MM}
[drive]
table = {list(LIT)}
[ports]
network = "{network or f"Wires.s{numbers.size}p"}"
patterns = "{patterns}"
feeds = {numbers[:, 0].tolist()}
diodes = {numbers[:, 1:].tolist()}
{more}
[diode]
{diode}
"""


def export(folder, solved, elements=None, ghz=(5.0,), **options):
    """Writes the solve's files and their profile into a folder, and returns the profile's path."""
    text, s, _ = port_solve(solved, ghz, **options)
    ohms = [options.get("feed_ohms", 50), *[options.get("diode_ohms", 50)] * 4] * solved
    folder.mkdir(exist_ok=True)
    (folder / "ports.out").write_text(text)
    network = touchstone(ghz, s, ohms[0] if len(set(ohms)) == 1 else ohms)
    (folder / f"Wires.s{len(ohms)}p").write_text(network)
    (folder / "profile.toml").write_text(profile_text(solved, elements))
    return folder / "profile.toml"


def loaded(states, angle_deg, ghz=5.0, feed_ohms=50, feeds=None, dead=(), shorted=(), lit=None):
    """NEC's own solve, with the diodes as loads and a source at every feed."""
    jw, count = 2e9j * np.pi * ghz, len(states)
    off = 1 / (1 / DIODE["off_ohms"] + jw * DIODE["off_pf"] * 1e-12)
    loads = []
    for n, own in enumerate(lit or [LIT[state] for state in states], 1):
        ohms = [DIODE["on_ohms"] if i in own and (n, i) not in dead else off for i in range(4)]
        ohms = [0 if (n, i) in shorted else x for i, x in enumerate(ohms)]
        loads += [complex(feed_ohms), *(x + jw * DIODE["series_nh"] * 1e-9 for x in ohms)]
    volts = np.ones(count, complex) if feeds is None else np.array(feeds, complex)
    sources = [f"EX 0 {PORTS_EACH * n + 1} 1 0 {v.real} {v.imag}" for n, v in enumerate(volts)]
    text = _run(count, loads, [f"FR 0 1 0 0 {ghz * 1000:g} 0", *sources, CUT, MEAN_GAIN])
    available = (abs(volts) ** 2).sum() / (8 * feed_ohms)
    returned = volts - 2 * feed_ohms * next(_port_currents(text))[::PORTS_EACH]
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    e_theta, e_phi = _fields(text) * np.sqrt(2 * np.pi / 376.73 / available)
    mean_gain, watts = (
        re.search(f"{name} *[:=] +(\\S+)", text)[1]
        for name in ("AVERAGE POWER GAIN", "INPUT POWER")
    )
    radiated = float(mean_gain) / 2 * float(watts)  # the mean is over the upper half of the sphere
    up = rows_of(text)[360]
    reflection = volts @ returned / (abs(volts) ** 2).sum()
    return {
        "co": e_theta * cos + e_phi * sin,
        "cross": e_phi * cos - e_theta * sin,
        "s11": reflection,
        "realized_gain_dbi": 20 * np.log10(abs(e_theta[360] * cos + e_phi[360] * sin)),
        "reflection_db": 20 * np.log10(abs(reflection)),
        "efficiency": min(radiated / available, 1 - abs(reflection) ** 2),
        "axial_ratio": abs(float(up[5])),
    }
