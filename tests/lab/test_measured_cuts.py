"""The user's own measured cuts: reading them as they are saved, and their figures under noise."""

import pickle

import numpy as np
import pytest

from polarray import InputError, PolarrayWarning, Table, compare
from polarray.lab.measured.cuts import MeasuredCut, Reflection, Trace
from polarray.lab.measured.figures import measured_figures
from reference import PAPER_FIGURES, Model

DEFAULT = Table.read("default")
THETA = np.arange(-90, 91.0)


def fields(word, angle_deg, theta_deg, model=None):
    f_theta, f_phi = (model or Model()).field(word, np.radians(theta_deg), 0)
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([f_theta * cos + f_phi * sin, f_phi * cos - f_theta * sin])


def figures_of(theta_deg, both):
    co, cross = (Trace(theta_deg, 20 * np.log10(abs(field) + 1e-9)) for field in both)
    return measured_figures(MeasuredCut(co=co, cross=cross), 5)


@pytest.mark.parametrize(("step", "tolerance"), [(0.02, 0.03), (1, 0.03), (2, 0.05), (3, 0.4)])
def test_clean_cuts_give_the_reference_figures(step, tolerance):
    theta_deg = np.arange(-90, 90.001, step)
    for angle_deg, word, expected in PAPER_FIGURES[1:4]:
        got = figures_of(theta_deg, fields(word, angle_deg, theta_deg))
        assert (got.sll_db, got.xpl_db) == pytest.approx(expected[:2], abs=tolerance)
    uniform = figures_of(theta_deg, fields(0, 0, theta_deg))
    assert uniform.beamwidth_deg == pytest.approx(np.degrees(0.886 * 59.96 / 480), abs=0.1)


@pytest.mark.parametrize(("step", "noise_db", "tolerance"), [(1, -50, 0.3), (0.1, -35, 0.6)])
def test_noise_makes_no_sidelobe_and_hides_none(count, step, noise_db, tolerance):
    theta_deg, random, misses, naive = (
        np.arange(-90, 90.001, step),
        np.random.default_rng(0),
        [],
        [],
    )
    for _ in range(count(10, 1000)):
        entry = DEFAULT[random.integers(180)]
        model = Model(
            feed_gain_db=random.normal(0, 0.5, 16), feed_phase_deg=random.normal(0, 5, 16)
        )
        both = fields(entry.word, entry.angle_deg, theta_deg, model)
        noise = random.normal(size=(*both.shape, 2)) @ [1, 1j] * 10 ** (noise_db / 20) / 2**0.5
        both += abs(both).max() * noise
        got, true = figures_of(theta_deg, both), model.figures(entry.word, entry.angle_deg)
        misses.append(max(abs(got.sll_db - true[0]), abs(got.xpl_db - true[1])))
        naive.append(abs(20 * np.log10(abs(both[1]).max() / abs(both[0]).max()) - true[1]))
    print(f"within: {np.mean(np.less(misses, tolerance)):.1%}; largest {max(misses):.2f} dB")
    print(f"the highest raw reading: {np.mean(np.less(naive, tolerance)):.1%}")
    assert np.mean(np.less(misses, tolerance)) >= 0.99


def test_a_long_array_and_a_cut_with_no_sidelobe():
    theta_deg = np.arange(-90, 90.001, 0.1)
    got = figures_of(theta_deg, fields(0, 20, theta_deg, Model(elements=128)))
    assert got.sll_db == pytest.approx(-13.26, abs=0.03)
    noise = np.random.default_rng(0).normal(0, 0.003, (2, 181))
    got = figures_of(THETA, np.cos(np.radians(THETA)) + 0.05 + noise)
    assert (got.sll_db, got.beamwidth_deg) == (None, pytest.approx(92.2, abs=1))


LEVELS = (20 * np.log10(abs(fields(DEFAULT[30].word, 30, THETA)) + 1e-4) - 60).round(3)
ROWS = [
    (f"{t:g}", f"{co:.3f}", f"{cross:.3f}") for t, co, cross in zip(THETA, *LEVELS, strict=True)
]


def sheet(header, rows=ROWS, separator=",", end="\n"):
    return end.join(separator.join(row) for row in [header, *rows]) + end


CLEAN = sheet(("theta_deg", "co_db", "cross_db"))
SAVED = {
    "European": ("\ufeff" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n")),
    "titled": "Chamber 2, 5.0 GHz\nOperator: A\n\n" + CLEAN.replace("\n", "\n,,\n", 5) + "END\n",
    "UTF-16 tabs": sheet(("θ (°)", "Co-pol (dB)", "X-Pol (dB)"), separator="\t").encode("utf-16"),
    "code page": sheet(("Angle [°]", "CO", "CROSS")).encode("cp1252"),
    "quoted commas": sheet(
        ("Azimuth", "Co", "Cross"), [[f'"{c.replace(".", ",")}"' for c in r] for r in ROWS]
    ),
    "units row": sheet(("theta", "co", "cx"), [("deg", "dB", "dB"), *ROWS]),
    "NumPy": "# " + CLEAN.replace(",", " "),
    "0 to 360, backwards": sheet(
        ("theta", "co", "cross"), [(f"{float(t) % 360}", *r) for t, *r in ROWS[::-1]]
    ),
    "more columns": sheet(
        ("note", "cross_db", "co_phase_deg", "theta", "co_db"),
        [("ok", x, "1", t, c) for t, c, x in ROWS],
    ),
    "linear radians": sheet(
        ("theta_rad", "co_linear", "cross_linear"),
        [map(str, row) for row in zip(np.radians(THETA), *10 ** (LEVELS / 20), strict=True)],
    ),
}


def result(path, **options):
    (found,) = compare(path, "default", **{"angle_deg": 30} | options).results
    return found


@pytest.mark.parametrize("name", SAVED)
def test_cuts_as_people_save_them_read_as_clean_ones(saved, name):
    clean, found = result(saved(CLEAN, "clean.csv")), result(saved(SAVED[name]))
    assert vars(found.measured) == pytest.approx(vars(clean.measured), abs=1e-6)
    assert found.measured.sll_db == pytest.approx(
        Model().figures(DEFAULT[30].word, 30)[0], abs=0.02
    )
    assert found.simulated.figures.sll_db == pytest.approx(found.measured.sll_db, abs=0.02)


def test_several_cuts_by_rows_by_columns_or_by_files(saved):
    long = [(a, f, *row) for a in ("30", "45") for f in ("4900", "5100") for row in ROWS]
    by_rows = saved(sheet(("Polarization (deg)", "Freq (MHz)", "Theta", "Co", "Cross"), long))
    found = compare(by_rows, "default").results
    assert [(x.cut.word, x.frequency_ghz) for x in found] == [
        (DEFAULT[a].word, f) for f in (4.9, 5.1) for a in (30, 45)
    ]
    titles = ("theta", "co_30_db", "cross_30_db", "Co 112.0° 5.1 GHz (dBi)")
    found = compare(saved(sheet(titles, [(*row, row[1]) for row in ROWS])), "default").results
    assert [
        (x.cut.angle_deg, x.frequency_ghz, bool(x.cut.cross), x.cut.gain_offset_db) for x in found
    ] == [
        (30, 5, True, None),
        (112, 5.1, False, 0),
    ]
    files = [
        f"30={saved(sheet(('theta', 'S21 (dB)'), [(row[0], row[k]) for row in ROWS]), name)}"
        for k, name in ((1, "a.csv"), (2, "a_xpol.csv"))
    ]
    assert result(files, angle_deg=None).measured == found[0].measured


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
@pytest.mark.parametrize(
    ("text", "said"),
    [
        (sheet(("theta", "co", "cross"), ROWS[:100] + ROWS[119:]), "no readings from 9 to 29 deg"),
        (sheet(("theta", "co", "cross"), ROWS[70:111:2]), "only from -20 to 20 deg"),
        (sheet(("theta", "co", "cross"), ROWS[::3]), "too few to take the noise out"),
        (CLEAN.replace(f"\n2,{ROWS[92][1]}", "\n2,-999"), "line 94: -999 is taken for no reading"),
        ("Frequency: 5200 MHz\n" + CLEAN, "taken to be at 5 GHz, and their title names 5.2"),
    ],
    ids=["gap", "narrow", "coarse", "dropout", "titled"],
)
def test_a_flawed_cut_is_named_and_no_lobe_is_made_up(saved, text, said):
    with pytest.warns(PolarrayWarning, match=said):
        found = result(saved(text))
    assert -0.7 < found.measured.sll_db - Model().figures(DEFAULT[30].word, 30)[0] < 0.2
    assert "no readings" not in said or found.measured.noise_db < -50  # each side is still fitted


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
def test_swapped_columns_and_a_positioner_whose_zero_is_elsewhere(saved):
    with pytest.warns(PolarrayWarning, match="not swapped"):
        result(saved(sheet(("theta", "cross", "co"))))
    rows = [(f"{float(t) + 180}", co) for t, co, _ in ROWS] + [
        (f"{t}", "-99") for t in range(-89, 90)
    ]
    path = saved(sheet(("theta", "co"), rows))
    with pytest.warns(PolarrayWarning, match="at -180 deg. If that is boresight"):
        result(path)
    assert result(path, boresight_deg=180).measured.peak_deg == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("-88,", "-88x,"), "line 4: '-88x' under 'theta_deg' is not a number"),
        (CLEAN.replace("-88,", "#DIV/0!,"), "line 4: '#DIV/0!' under 'theta_deg'"),
        (CLEAN.replace(".", ","), "line 2: .* more cells .* decimal commas"),
        ("theta,co\n0,1\n1,0.5\n", "line 1: .* could be decibels or not"),
        ("theta,co\n", "no rows"),
    ],
)
def test_a_file_that_is_wrong_or_ambiguous_names_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        result(saved(text))


def test_touchstone_as_it_is_saved_and_never_as_a_pickle(saved, tmp_path):
    text = "! Gerät\r\n# Hz S MA R 50\r\n4,9E9 0,5 90\r\n5,1E9 0,25 180\r\n"
    found = Reflection.read(saved(text.encode("cp1252"), "A.S1P"))
    assert (*found.frequencies_ghz, *found.s11) == pytest.approx([4.9, 5.1, 0.5j, -0.25])

    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    for content in (pickle.dumps(Trap(), 0), "# GHz S RI R 50\n5 0.1\n", ""):
        with pytest.raises(InputError, match="bad.s1p: "):
            Reflection.read(saved(content, "bad.s1p"))
    assert not (tmp_path / "sprung").exists()


def test_a_gain_in_dbi_is_kept_whichever_file_comes_first(saved):
    theta = np.arange(-90, 91)
    levels = 14 + 20 * np.log10(abs(np.sinc(theta / 9)) + 1e-3)
    co, cross = (
        saved(f"theta_deg,{title}\n" + "".join(map("{},{}\n".format, theta, levels - below)), name)
        for title, below, name in (("co_dbi", 0, "a.csv"), ("cross_db", 20, "b.csv"))
    )
    for files in ([co, cross], [cross, co]):
        (result,) = compare(files, "paper", angle_deg=30).results
        assert result.measured.gain_dbi == pytest.approx(14, abs=0.1)
