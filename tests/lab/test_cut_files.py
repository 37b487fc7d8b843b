"""`polarray cut` on measured files in the layouts that labs save."""

import csv
import io
import json
import os
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from in_process import output_of
from polarray import InputError, compare, read_cuts

SAMPLES = Path(os.environ.get("POLARRAY_SAMPLES", "nowhere")).parent / "measured"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text()) if SAMPLES.is_dir() else {}
pytestmark = pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")


def saved_again(path, separator, decimal, encoding, end):
    """The file's cells as another program would write them."""
    lines = path.read_text().splitlines()
    own = next(s for s in "\t;, " if s in lines[-1])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=end)
    for cells in csv.reader(lines, delimiter=own):
        writer.writerow([re.sub(r"(?<=\d)\.(?=\d)", decimal, cell) for cell in cells])
    return text.getvalue().encode(encoding)


WAYS = {
    "as saved": None,
    "European": (";", ",", "cp1252", "\r\n"),
    "Unicode text": ("\t", ".", "utf-16", "\r\n"),
    "quoted decimal commas": (",", ",", "utf-8-sig", "\r"),
    "bars": ("|", ".", "utf-8", "\n"),
    "spaces": (" ", ".", "utf-8", "\n\n"),
}


@pytest.mark.skipif("POLARRAY_SAMPLES" not in os.environ, reason="POLARRAY_SAMPLES is unset")
@pytest.mark.parametrize("way", WAYS)
def test_each_sample_gives_its_cuts_or_its_refusal(saved, way):
    assert len(EXPECTED) >= 17
    for name, expected in EXPECTED.items():
        path = SAMPLES / name
        if WAYS[way] and path.suffix != ".xlsx":
            path = saved(saved_again(path, *WAYS[way]), name)
        if "refuse" in expected:
            with pytest.raises(InputError) as refusal:
                read_cuts(path)
            assert re.search(expected["message_matches"], refusal.value.cause, re.I), name
            continue
        found = json.loads(output_of(f"cut {path} --json"))["cuts"]
        assert len(found) == len(expected["cuts"]), name
        for cut, wanted in zip(found, expected["cuts"], strict=True):
            for key in wanted.keys() - {"about"}:
                tolerance = expected["tolerance"].get(key, 0)
                assert cut[key] == pytest.approx(wanted[key], abs=tolerance), (name, key)


THETA = np.arange(-90, 91.0)


def line_db(theta_deg, elements=8, turn_deg=0):
    """A uniform half-wave line, from the closed form of its array factor."""
    half_phase = np.pi / 2 * np.sin(np.radians(np.subtract(theta_deg, turn_deg))) + 1e-9
    return 20 * np.log10(abs(np.sin(elements * half_phase) / elements / np.sin(half_phase)) + 1e-4)


# Beamwidth and first sidelobe of such lines, as textbooks give them.
EIGHT, FOUR = (12.8, -12.8), (26.3, -11.3)
A, B = line_db(THETA) - 40, line_db(THETA, 4) - 43
FIELD = 10 ** (A / 20) * np.exp(1j * THETA / 7)
WATTS = 10 ** (A / 10) / 1000


def rows(*columns, separator=","):
    cells = zip(*np.broadcast_arrays(*map(np.array, columns)), strict=True)
    spelled = ([x if isinstance(x, str) else f"{x:.8g}" for x in row] for row in cells)
    return "".join(separator.join(row) + "\n" for row in spelled)


def texts(form, *columns):
    return [form.format(*values) for values in zip(*columns, strict=True)]


ONE, TWO = [("", None, *EIGHT)], [(..., None, *EIGHT), (..., None, *FOUR)]
BANDS = [("", 2.4e9, *EIGHT), ("", 2.5e9, *FOUR)]
SHUFFLED = np.random.default_rng(0).permutation(181)
HALF = THETA >= 0
KINDS = {
    "unknown titles": ("Nr;Drehung;Pegel\n" + rows(range(181), THETA, A, separator=";"), ONE),
    "no header, counter first": (rows(range(181), THETA, A), ONE),
    "level first": (rows(A, THETA), ONE),
    "plot data": ("X,Y\n" + rows(THETA, A), ONE),
    "rows in no order": ("theta,dB\n" + rows(THETA[SHUFFLED], A[SHUFFLED]), ONE),
    "out from the middle": (rows(THETA[90:], A[90:]) + rows(THETA[89::-1], A[89::-1]), ONE),
    "radians": ("theta,dB\n" + rows(np.radians(THETA), A), ONE),
    "counts above the header": ("181,2\nangle,gain (dB)\n" + rows(THETA, A), ONE),
    "time stamps": (
        "time,az,RSSI\n" + rows(texts("2024-05-01 10:{:02.0f}", THETA % 60), THETA, A),
        ONE,
    ),
    "set and read angle": ("az set,az read,dBm\n" + rows(THETA, THETA + 0.02, A), ONE),
    "phase titled angle": ("Theta,Mag (dB),Angle\n" + rows(THETA, A, np.angle(FIELD, True)), ONE),
    "Tx power": ("az,Tx power (dBm),Rx power (dBm)\n" + rows(THETA, 10 + B / 999, A), ONE),
    "a flag that comes and goes": (
        "az,dB,status\n" + rows(THETA, A, np.where(A < -70, "low", "ok")),
        ONE,
    ),
    "milliwatts": ("angle,P (mW)\n" + rows(THETA, WATTS * 1000), ONE),
    "units in the cells": (
        "angle,reading\n" + rows(texts("{}°", THETA), texts("{} uW", WATTS * 1e6)),
        ONE,
    ),
    "re and im": ("angle,S21 re,S21 im\n" + rows(THETA, FIELD.real, FIELD.imag), ONE),
    "complex cells": ("angle,s21\n" + rows(THETA, texts("{}", FIELD)), ONE),
    "a loss": ("angle,Path loss (dB)\n" + rows(THETA, -A), ONE),
    "dB down": ("angle,dB down\n" + rows(THETA, -A), ONE),
    "volts and millivolts": (
        "angle,reading\n"
        + rows(THETA, [f"{x} V" if x > 1e-3 else f"{x * 1e3} mV" for x in abs(FIELD)]),
        ONE,
    ),
    "folded": ("deg,dB,deg,dB\n" + rows(THETA[:91], A[:91], THETA[90:], A[90:]), ONE),
    "frequencies only at each block's top": (
        "MHz,az,dB\n" + rows([2400] + [""] * 180, THETA, A) + rows([2500] + [""] * 180, THETA, B),
        BANDS,
    ),
    "CST": (
        "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Phase(Theta)[deg.]  Ax.Ratio[dB    ]\n"
        + "-" * 80
        + "\n"
        + rows(THETA[HALF], 0, A[HALF], 3, 40, separator="    ")
        + rows(THETA[HALF], 180, A[90::-1], 3, 40, separator="    "),
        [("Phi [deg.] 0", None, *EIGHT)],
    ),
    "two passes": ("az,dB\n" + rows(THETA, A) + rows(THETA, B), TWO),
    "there and back": ("az,dB\n" + rows(THETA, A) + rows(THETA[::-1], B[::-1]), TWO),
    "alternating rows": ("az,dB\n" + rows(THETA.repeat(2), np.ravel([A, B - 9], "F")), TWO),
    "an unknown setting": ("az,dB,mode\n" + rows(THETA, A, 1) + rows(THETA, B, 2), TWO),
    "side by side": ("az 1,dB 1,az 2,dB 2\n" + rows(THETA, A, THETA[::-1], B[::-1]), TWO),
    "co and cross as text": (
        "az,part,dB\n" + rows(THETA, "Co-pol", A) + rows(THETA, "X-pol", B),
        [("co", None, *EIGHT), ("cross", None, *FOUR)],
    ),
    "blocks": (
        "".join(
            f"Frequency: {f} MHz\naz,dB\n{rows(THETA, x)}\n" for f, x in ((2400, A), (2500, B))
        ),
        BANDS,
    ),
    "merged titles": (
        ",2.4 GHz,,2.5 GHz,\naz,dB,phase,dB,phase\n" + rows(THETA, A, 5, B, 7),
        BANDS,
    ),
    "matrix in hertz": (",2.4e9,2.5e9\n" + rows(THETA, A, B), BANDS),
    "angles along the top": (
        rows(["Freq (GHz) / Angle", "2.4", "2.5"], *np.transpose([THETA, A, B])),
        BANDS,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_table_gives_the_lines_figures(saved, kind):
    text, expected = KINDS[kind]
    found = read_cuts(saved(text, "lab.txt"))
    assert [(x.frequency_hz, x.points) for x in found] == [(x[1], 181) for x in expected]
    assert found[0].peak_db == pytest.approx(-40, abs=0.01)
    assert len({(x.name, x.frequency_hz) for x in found}) == len(found)
    for cut, (name, _, *figures) in zip(found, expected, strict=True):
        assert name in (..., cut.name)
        assert (cut.peak_deg, cut.beamwidth_deg, cut.sll_db) == pytest.approx(
            (0, *figures), abs=0.1
        )
    assert len(json.loads(output_of(f"analyze {saved(text, 'lab.txt')} --json"))) == len(
        [x for x in found if x.name != "cross"]
    )


def notes_of(path):
    with warnings.catch_warnings(record=True, action="always") as notes:
        read_cuts(path)
    return [str(note.message) for note in notes]


CLEAN = "theta,dB\n" + rows(THETA, A)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CLEAN + "3,-41.5\n", "2 readings share their angle"),
        (CLEAN + CLEAN, "2 passes"),
        (CLEAN + "91,\n", "line 183: a level is blank"),
        (CLEAN + "91,9.91E37\n92,-9.9E37\n", "line 183: .* no reading, and so are 1 more"),
        (CLEAN.replace("\n0,", "\nretry 0,-33\n0,"), "line 92: 'retry 0,-33' is no row"),
        ("f,theta,dB\n" + rows(2400, THETA, A), "2400 is taken to be in MHz"),
        (CLEAN.replace("-90,", "start,"), "line 2: 'start,.*' is no row"),
        ("f (MHz);theta;dB\n" + rows("2,400", THETA, A, separator=";"), "marks their thousands"),
        ("0,-1\n1,-2\nsorry, once more\n" + CLEAN, "line 1: 2 lines of numbers above"),
        ("Spherical near field\n" + CLEAN, "says that it is a near field"),
        ("az,dB\n" + rows(THETA, np.where(THETA == 50, 0, A)), "line 142: this one reading stands"),
        ("az,dB\n" + rows(THETA, (A.max() - A).clip(0, 30)), "from exactly 0 dB.*--unit loss"),
        (rows(range(170), A[:170]), "taken to be in degrees.*--step-deg"),
        ("az,dB,gain\n" + rows(THETA, A, ""), "'gain' is empty"),
    ],
    ids=[
        "repeat",
        "passes",
        "blank",
        "marks",
        "remark",
        "unit",
        "first",
        "thousands",
        "above",
        "near",
        "dropout",
        "upside down",
        "counter",
        "formulas",
    ],
)
def test_nothing_is_dropped_averaged_or_guessed_in_silence(saved, text, said):
    assert notes_of(saved(CLEAN)) == []
    (note,) = [x for x in notes_of(saved(text, "lab.csv")) if "lab.csv" in x]
    assert re.search(said, note)


@pytest.mark.parametrize(
    ("text", "cause", "choice"),
    [
        ("az,power\n" + rows(THETA, WATTS - 1e-14), "could be decibels or not.*--unit", "watts"),
        (
            "az,S21\n" + rows(THETA, texts('"{0.real},{0.imag}"', FIELD)),
            "dB and phase, or re",
            "re,im",
        ),
        ("a,b,dB\n" + rows(THETA / 2 + 50, THETA, A), "'a', 'b' could be.*--angle-column", "b"),
        (
            "az,freq,dB\n" + rows(THETA, 144, A),
            "such as 144, have no unit.*--frequency-unit",
            "mhz",
        ),
        ("step,dB\n" + rows(THETA * 8, A), "not known to be in degrees.*--step-deg", "0.125"),
    ],
    ids=["unit", "pair", "angle", "frequency", "steps"],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(saved, text, cause, choice):
    with pytest.raises(InputError, match=cause) as refusal:
        read_cuts(path := saved(text))
    flag = re.search("--[a-z-]+", refusal.value.advice)[0]
    (cut,) = json.loads(output_of(f"cut {path} {flag} {choice} --json"))["cuts"]
    assert (cut["peak_db"], cut["sll_db"]) == pytest.approx((-40, -12.8), abs=0.05)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x (mm),dB\n" + rows(THETA, A), "near-field scan over 'x .mm.'"),
        ("az,dB\n" + rows(5, A), "all 181 rows of a cut are at one angle"),
        ("frequency (GHz),dB\n" + rows(THETA + 91, A), "no column sweeps an angle"),
        ("az,phase,S11 (dB)\n" + rows(THETA, 3, A), "no column holds levels"),
        (CLEAN.replace("\n0,", "\n,"), "line 92: the row has a level, and no angle"),
        (CLEAN.replace("-90,", "-9O,"), "line 2: '-9O' under 'theta' is not a number"),
        ("az,P (W)\n" + rows(THETA, A), "line 2: .* can't be a linear power"),
        ("NAME x\nHORIZONTAL 360\n0 0\n1 0.1\n", "line 2: .* should have 360 rows, and has 2"),
        (rows(A), "no rows with two numbers"),
        ("MATLAB 5.0 MAT-file", "a MATLAB file"),
        ("az,level\n0,3 dBm\n1,2 dBW\n2,1 dBm\n", "line 3: 'level' mixes 'dbm', 'dbw'"),
        ("PK\x03\x04 cut short", "can't be read as a workbook"),
    ],
    ids=range(12),
)
def test_a_refusal_names_the_true_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_cuts(saved(text))


def test_a_file_with_no_frequency_is_given_none(saved, tmp_path):
    measurement = compare(saved(CLEAN))
    measurement.write([tex := tmp_path / "a.tex", svg := tmp_path / "a.svg"])
    assert measurement.to_json()[0]["frequency_ghz"] is None
    assert "& 5 &" not in tex.read_text() and "5 GHz" not in svg.read_text()
    assert compare(saved(CLEAN), frequency_ghz=2.4).to_json()[0]["frequency_ghz"] == 2.4


def test_a_back_lobe_counts_and_the_beam_may_point_anywhere(saved):
    turn = np.arange(0, 360.0)
    for beam_deg in (0, 100, 179):
        off_deg = abs((turn - beam_deg + 180) % 360 - 180)
        levels = np.where(off_deg <= 90, line_db(off_deg), line_db(180 - off_deg) - 9)
        (cut,) = read_cuts(saved("az,dB\n" + rows(turn, levels)))
        assert (cut.peak_deg, cut.sll_db) == pytest.approx((beam_deg, -9), abs=0.07)


def test_a_plane_in_a_title_is_simulated_as_that_plane(saved):
    titles = "Theta [deg],dB(GainTotal) - Phi='0deg',dB(GainTotal) - Phi='90deg'\n"
    path = saved(titles + rows(THETA, A, B))
    along, across = compare(path, "paper", angle_deg=30).results
    assert (along.cut.angle_deg, across.cut.angle_deg, across.cut.phi_deg) == (30, 30, 90)
    assert along.simulated.figures.beamwidth_deg < 10 < 60 < across.simulated.figures.beamwidth_deg
    for pick in ({"cut": "PHI 90"}, {"column": "3"}, {"column": "phi=90"}):
        assert [x.name for x in read_cuts(path, **pick)] == ["phi 90"]
    with pytest.raises(InputError, match="There are: 'phi 0', 'phi 90'"):
        read_cuts(path, cut="phi 45")


def test_a_workbook_gives_each_sheet_and_names_the_one_that_it_leaves_out(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Measured by", "the night shift"])
    for name, levels in (("E plane", A), ("H plane", B)):
        sheet = book.create_sheet(name)
        for row in [
            [],
            [None, "Angle", "Gain (dBi)"],
            *zip([None] * 181, THETA, levels, strict=True),
        ]:
            sheet.append(row)
    book.save(path := tmp_path / "lab.xlsx")
    found = read_cuts(path)
    assert [(x.name, round(x.sll_db, 1)) for x in found] == [("E plane", -12.8), ("H plane", -11.3)]
    assert ["sheet 'Sheet'" in note for note in notes_of(path)] == [True]
    sheet["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="limit"):
        read_cuts(path)


def test_an_oversized_workbook_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := tmp_path / "huge.xlsx", "w", zipfile.ZIP_DEFLATED, 1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<row/>")
        archive.filelist[0].file_size = 900_000_000
    monkeypatch.delattr("python_calamine.CalamineWorkbook.from_filelike")
    with pytest.raises(InputError, match="unpacks to 900 MB"):
        read_cuts(path)


def test_filler_in_a_touchstone_file_is_no_reflection_and_no_reference(saved):
    s21 = saved(
        "# GHz S DB R 50\n4 -200 0 -39 0 -200 0 -200 0\n6 -200 0 -41 0 -200 0 -200 0\n", "a.s2p"
    )
    s11 = saved(s21.read_text().replace("-39", "-200").replace("-41", "-200"), "b.s2p")
    with pytest.raises(InputError, match="a.s2p: it holds no S11, which was not measured"):
        compare(saved(CLEAN), reflections=[s21])
    with pytest.raises(InputError, match="b.s2p: it holds no S21"):
        compare(saved(CLEAN), reference=s11, reference_dbi=15)
    (result,) = compare(saved(CLEAN), reference=s21, reference_dbi=15).results
    assert result.measured.gain_dbi == pytest.approx(15, abs=0.02)
