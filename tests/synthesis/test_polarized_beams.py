"""Beams of any polarization from dipoles, judged from their weights alone, and by NEC."""

import subprocess
from itertools import product

import numpy as np
import pytest

import plain_beams as plain
from plain_beams import EXAMPLES, beams_of, ellipse_deg, response, toward, weights_of
from plain_nec import rows_of
from polarray import InputError, PolarrayWarning

pytestmark = pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")

GRID = "[array]\nlayout = 'grid'\nelements = [12, 12]\nfrequency_ghz = 16\n"
SMALL_ARC = "[array]\nlayout = 'arc'\nfrequency_ghz = 10\nrows = 3\narc_columns = 4\narc_deg = 90\n"
BEAM = "[beam.a]\ntheta_deg = 15\nphi_deg = 40\n"
THINNED = f"{GRID}dipoles = 'x or y'\n{BEAM}weights = 'thinned'\n"


@pytest.fixture
def beam_of(saved):
    return lambda text, **options: beams_of(saved(text, "spec.toml"), **options)["a"]


def test_the_planar_example(count):
    for seed in range(count(1, 5)):
        beams = beams_of("planar", seed=seed)
        for name, most_db in {"cuts": -32, "peak": -16.8, "tapered": -35}.items():
            beam, radius = beams[name], 0.067 if name == "tapered" else 0.042
            figures, weights = beam["figures"], weights_of(beam)
            true = plain.planar_peak_db(beam, 15, 40, radius), plain.cuts_db(beam, 15, 40)
            assert (figures["peak_sll_db"], figures["cuts_sll_db"]) == pytest.approx(true, abs=0.1)
            assert true[name == "cuts"] <= most_db
            assert {tuple(axis) for axis in beam["dipoles"]} == {(1, 0, 0), (0, 1, 0)}
            assert len(np.unique(beam["positions_m"], axis=0)) == len(weights) == 3600
            rows, random = response(beam, 15, 40), np.random.default_rng(5)
            assert ellipse_deg(rows @ weights)[1] == pytest.approx(45, abs=1e-6)
            gains, phases = random.normal(size=(2, 200, 3600))
            e = weights * 10 ** (gains / 20) * np.exp(1j * np.radians(5 * phases)) @ rows.T
            purity_db = np.median(20 * np.log10(abs(e @ [1, -1j] / (e @ [1, 1j]))))
            assert purity_db >= 40
            assert beam["spread"]["purity_db"]["median"] == pytest.approx(purity_db, abs=4)
            print(seed, name, true, purity_db)
            if name == "tapered":
                assert plain.loss_db(beam, 15, 40) <= 2
                assert abs(weights).sum() ** 2 / (3600 * np.vdot(weights, weights).real) >= 10**-0.2
            else:
                assert (weights == 0).sum() <= 360
                assert len(set(abs(weights[weights != 0]).round(9))) <= 2


def test_no_lobe_of_a_small_grid_hides_at_the_horizon_or_in_the_main_lobes_region(beam_of, count):
    draw, misses_db = np.random.default_rng(1), []
    for number in range(count(4, 80)):
        side, theta_deg, phi_deg = draw.integers([4, 0, 0], [11, 45, 90]) if number else (4, 20, 0)
        radius = draw.uniform(2.6, 3.8) / side if number else 0.775
        beam = beam_of(
            f"[array]\nlayout = 'grid'\nelements = [{side}, {side}]\nfrequency_ghz = 3.5\n"
            f"[beam.a]\ntheta_deg = {theta_deg}\nphi_deg = {phi_deg}\npolarization = 'theta'\n"
            + f"main_lobe_uv = {radius}"
            * bool(number)
        )
        true_db = plain.planar_peak_db(beam, theta_deg, phi_deg, radius, 801)
        if true_db > -70:  # under which single precision shows
            misses_db.append(beam["figures"]["peak_sll_db"] - true_db)
    print(np.round(misses_db, 2))
    assert np.abs(misses_db).max() < 0.1


@pytest.mark.soak
@pytest.mark.parametrize("radius", [0.11, 0.12, 0.13, 0.14, 0.15, 0.16])
def test_the_narrow_lobe_beside_a_deep_taper_is_found_on_either_side_of_the_rim(beam_of, radius):
    spec = GRID.replace("12, 12", "30, 30") + f"dipoles = 'x or y'\n{BEAM}polarization = 'lhcp'\n"
    beam = beam_of(f"{spec}max_loss_db = 2\nmain_lobe_uv = {radius}")
    true_db = plain.planar_peak_db(beam, 15, 40, radius, 1601)
    assert beam["figures"]["peak_sll_db"] == pytest.approx(true_db, abs=0.05)


def test_a_lobe_inside_a_wide_main_lobes_region_is_the_peak_and_is_named(beam_of):
    spec = f"{GRID}dipoles = 'x or y'\n{BEAM}polarization = 'lhcp'\nmain_lobe_uv = 0.55\n"
    with pytest.warns(PolarrayWarning, match="lies within what was given as the main lobe"):
        beam = beam_of(f"{spec}max_loss_db = 0.5", effort=0.2)
    true_db = plain.planar_peak_db(beam, 15, 40, 0.55)
    assert beam["figures"]["peak_sll_db"] == pytest.approx(true_db, abs=0.05)
    assert beam["figures"]["region_sll_db"] < true_db - 2


def test_the_untouched_grid_has_the_known_figures_and_squints_across_the_band(beam_of):
    spec = THINNED.replace("[12, 12]", "[60, 60]\nspacing_mm = 9")
    # That of x dipoles alone
    tilt = np.degrees(
        np.arctan2(-np.sin(np.radians(40)), np.cos(np.radians(40)) * np.cos(np.radians(15)))
    )
    beam = beam_of(f"{spec}tilt_deg = {tilt}\nmax_off = 0\n[errors]\nband_ghz = [15]", effort=0.01)
    assert (beam["figures"]["peak_sll_db"], beam["figures"]["off"]) == (
        pytest.approx(-13.26, abs=0.1),
        0,
    )
    width_deg = np.degrees(0.886 * 18.737 / (540 * np.cos(np.radians(15))))
    assert beam["figures"]["beamwidth_theta_deg"] == pytest.approx(width_deg, rel=0.03)
    squint_deg = np.degrees(np.arcsin(np.sin(np.radians(15)) * 16 / 15)) - 15
    assert beam["band"][0]["figures"]["squint_deg"] == pytest.approx(squint_deg, abs=0.01)


def test_the_conformal_example(count):
    beam = beams_of("conformal")["nominal"]
    true_db, figures = plain.conformal_sll_db(beam, count(0.5, 0.1)), beam["figures"]
    print(true_db, figures)
    assert true_db <= -20.2 and figures["sll_db"] == pytest.approx(true_db, abs=0.03)
    assert -20.65 < figures["bound_db"] < true_db  # reweighted least squares bounds it at -20.58
    assert ellipse_deg(response(beam, 45, 90) @ weights_of(beam)) == pytest.approx(
        (10, 20), abs=1e-6
    )
    assert plain.loss_db(beam, 45, 90) <= 3
    places, axes = (np.reshape(beam[key], (30, 10, 2, 3)) for key in ("positions_m", "dipoles"))
    columns = places[:, 0, 0, 0] + 1j * places[:, 0, 0, 1]
    assert abs(np.diff(columns)) == pytest.approx([0.0149896229] * 29)
    assert np.angle(columns[[10, 19]], True) == pytest.approx([135, 45])
    assert np.angle(np.diff(columns)[[0, 9, 19, 28]], True) == pytest.approx(
        [33.7, 33.7, -33.7, -33.7]
    )
    assert (axes[:, :, 0] == [0, 0, 1]).all()
    assert np.sum(axes[10:20, :, 1] * places[10:20, :, 1], axis=-1) == pytest.approx(
        np.zeros((10, 10))
    )


def test_a_flatter_array_comes_near_its_bound_and_its_ridges_hide_no_peak(saved, count):
    """The search raises any top that the peak finder can't see, so its results test that best."""
    example = (EXAMPLES / "conformal.toml").read_text()
    for wing_deg in [15, 25, 5, 0, 10, 20][: count(1, 6)]:
        spec = saved(example.replace("wing_deg = 33.7", f"wing_deg = {wing_deg}"), "spec.toml")
        beam = beams_of(spec)["nominal"]
        true_db = plain.conformal_sll_db(beam, count(0.5, 0.2))
        assert true_db - 0.01 < beam["figures"]["sll_db"] < true_db + 0.05
        assert 0 < true_db - beam["figures"]["bound_db"] < 0.2


@pytest.mark.parametrize("loss_db", [1, pytest.param(6, marks=pytest.mark.soak)])
def test_the_result_and_its_bound_enclose_a_cone_solvers_optimum(beam_of, loss_db):
    import cvxpy

    beam = beam_of(
        f"{SMALL_ARC}[beam.a]\ntheta_deg = 60\nphi_deg = 80\ntilt_deg = -30\n"
        f"ellipticity_deg = -10\nmain_lobe_deg = 40\nmax_loss_db = {loss_db}"
    )
    middle, grid = (
        toward(60, 80),
        toward(*np.meshgrid(*[np.arange(0, 181, 7.5)] * 2)).reshape(-1, 3),
    )
    turn = np.linspace(0, 2 * np.pi, 60)[:, None]
    rim = np.cos(0.6982) * middle + np.sin(0.6982) * (
        np.cos(turn) * toward(150, 80) + np.sin(turn) * toward(90, 170)
    )
    r = np.vstack([grid[grid @ middle < np.cos(np.radians(40))], rim[rim[:, 1] >= 0]])
    angles = np.degrees([np.arccos(r[:, 2]), np.arctan2(r[:, 1], r[:, 0])]).T
    rows, own = np.array([response(beam, *pair) for pair in angles]), response(beam, 60, 80)
    wanted = own @ weights_of(beam)
    wanted, w = wanted / np.linalg.norm(wanted), cvxpy.Variable(24, complex=True)
    peak = cvxpy.max(cvxpy.norm(cvxpy.vstack([rows[:, 0] @ w, rows[:, 1] @ w]), axis=0))
    most = np.linalg.norm(np.linalg.pinv(own) @ wanted) * 10 ** (loss_db / 20)
    best = cvxpy.Problem(cvxpy.Minimize(peak), [own @ w == wanted, cvxpy.norm(w) <= most]).solve(
        "CLARABEL"
    )
    low, high = beam["figures"]["bound_db"], beam["figures"]["sll_db"]
    assert low - 0.1 < 20 * np.log10(best) < high < low + 0.2  # its directions are coarse


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ("polarization = 'RHCP'", (1, -1j)),
        ("polarization = 'phi'", (0, 1)),
        ("gamma_deg = 30\neta_deg = -120", (3**0.5, np.exp(-2j * np.pi / 3))),
        ("tilt_deg = 135\nellipticity_deg = 30", (-(3**0.5) - 1j, 3**0.5 - 1j)),
    ],
)
@pytest.mark.parametrize("array", [GRID + BEAM, THINNED], ids=["free", "thinned"])
def test_each_form_of_polarization_is_exact(beam_of, array, keys, field):
    beam = beam_of(array + keys, effort=0.05)
    own = response(beam, 15, 40) @ weights_of(beam)
    assert abs(own[0] * field[1] - own[1] * field[0]) < 1e-9 * np.linalg.norm(own)
    assert beam["figures"]["ellipticity_deg"] == pytest.approx(ellipse_deg(own)[1], abs=1e-3)


def test_a_centred_beam_peaks_in_its_own_direction(beam_of):
    spec = f"{SMALL_ARC}[beam.a]\ntheta_deg = 50\nphi_deg = 70\n"
    spec += "polarization = 'lhcp'\nmain_lobe_deg = 35\n"
    around = toward(50 + np.array([1, -1, 0, 0]) / 2, 70 + np.array([0, 0, 1, -1]) / 2)
    assert plain.relative_db(beam_of(spec), around, 50, 70) > 0.01
    assert plain.relative_db(beam_of(spec + "centred = true"), around, 50, 70) < 0


def test_centring_keeps_to_the_loss_and_a_squint_is_named(beam_of):
    spec = GRID.replace("12", "8") + "[beam.a]\ntheta_deg = 70\npolarization = 'theta'\n"
    with pytest.warns(PolarrayWarning, match="centred = true"):
        beam = beam_of(spec, effort=0.1)
    top_db = plain.relative_db(beam, toward(np.arange(40, 90, 0.1), 0), 70, 0)
    assert beam["figures"]["squint_db"] == pytest.approx(top_db, abs=0.02)
    with pytest.raises(InputError, match="Raise max_loss_db"):
        beam_of(spec + "centred = true\nmax_loss_db = 0.5")


@pytest.mark.parametrize("elements", ["16, 4", "16, 1"])
def test_the_usual_main_lobe_hides_no_sidelobe_of_a_long_array(beam_of, elements):
    spec = GRID.replace("12, 12", elements) + "[beam.a]\ntheta_deg = 20\npolarization = 'rhcp'\n"
    beam = beam_of(spec, effort=0.4)
    level = np.pad(plain.power(beam, toward(np.arange(-90, 90.1, 0.1), 0)), 1)
    tops = np.sort(level[1:-1][(level[1:-1] >= level[:-2]) & (level[1:-1] > level[2:])])
    assert 10 * np.log10(tops[-2] / tops[-1]) - 0.1 < beam["figures"]["sll_db"] < -28
    with pytest.warns(PolarrayWarning, match="lies within what was given as the main lobe"):
        beam_of(spec + "main_lobe_uv = [0.5, 2]\nmax_loss_db = 0.2", effort=0.2)


def test_wide_spacing_has_its_grating_lobe_counted(beam_of):
    spec = f"{GRID}spacing_wavelengths = 0.9\n{BEAM}polarization = 'theta'\nmain_lobe_uv = 0.15\n"
    beam = beam_of(spec.replace("[12, 12]", "[8, 8]\ndipoles = 'x or y'"), effort=0.3)
    assert beam["figures"]["sll_db"] == pytest.approx(
        plain.planar_peak_db(beam, 15, 40, 0.15), abs=0.1
    )


@pytest.mark.parametrize("figure", ["cuts", "peak"])
def test_the_search_beats_the_papers_which_beats_the_full_grid(beam_of, figure):
    spec = (
        THINNED.replace("12", "20")
        + f"polarization = 'lhcp'\nfigure = '{figure}'\nmain_lobe_uv = 0.13\n"
    )
    full = beam_of(spec + "max_off = 0", method="ga", effort=0.01)
    genetic, best = beam_of(spec, method="ga", effort=0.1), beam_of(spec, effort=0.5)
    assert best["figures"]["sll_db"] < genetic["figures"]["sll_db"] < full["figures"]["sll_db"]
    assert (weights_of(genetic) == 0).sum() <= 40


def test_a_sweep_solves_each_shape(saved):
    spec = f"{SMALL_ARC}wing_columns = 2\n[sweep]\narc_deg = [60, 100]\nwing_deg = [20]\n[beam.a]\n"
    spec += "theta_deg = 45\nphi_deg = 90\ntilt_deg = 10\nmain_lobe_deg = [40, 30]"
    _, *steps = beams_of(saved(spec, "spec.toml"), effort=0.2).values()
    for beam, shape in zip(steps, [(60, 0), (100, 0), (90, 20)], strict=True):
        columns = np.array(beam["positions_m"])[::6] @ [1, 1j, 0]
        angles = np.angle([columns[2] / columns[5], columns[1] - columns[0]], True)
        assert angles == pytest.approx(shape)
        assert beam["figures"]["region_sll_db"] == pytest.approx(
            plain.conformal_sll_db(beam, 1, (40, 30)), abs=0.05
        )


@pytest.mark.parametrize("ellipse", [(25, 20), (-60, -35)])
def test_tilted_dipoles_agree_with_nec(saved, beam_of, tmp_path, ellipse):
    """Short wires, at least 0.7 wavelengths apart, whose currents follow their sources."""
    random = np.random.default_rng(3)
    places = 75 * np.array([*product(range(3), range(3), range(2))]) + random.uniform(
        -2, 2, (18, 3)
    )
    rows = (",".join(map(str, row)) for row in np.c_[places, random.normal(size=(18, 3))])
    saved("\n".join(["x_mm,y_mm,z_mm,axis_x,axis_y,axis_z", *rows]), "ports.csv")
    beam = beam_of(
        "[array]\nports = 'ports.csv'\nfrequency_ghz = 3\n[beam.a]\ntheta_deg = 50\nphi_deg = 120\n"
        "tilt_deg = {}\nellipticity_deg = {}\nmain_lobe_deg = 25\ncentred = true".format(*ellipse),
        effort=0.2,
    )
    ends = [
        np.array(beam["positions_m"]) + sign * 0.005 * np.array(beam["dipoles"]) for sign in (-1, 1)
    ]
    cards = [
        "CE",
        *(
            f"GW {n} 7 {' '.join(f'{x:.7f}' for x in row)} 0.00002"
            for n, row in enumerate(np.hstack(ends), 1)
        ),
    ]
    cards += [
        "GE 0",
        "FR 0 1 0 0 3000 0",
        *(f"EX 0 {n} 4 0 {re:.6f} {im:.6f}" for n, (re, im) in enumerate(beam["weights"], 1)),
    ]
    saved("\n".join([*cards, "RP 0 41 41 1000 40 110 0.5 0.5", "EN\n"]), "in")
    subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=tmp_path, check=True)
    rows = rows_of((tmp_path / "out").read_text())
    top = max(rows, key=lambda row: np.hypot(float(row[-4]), float(row[-2])))
    assert (float(top[0]), float(top[1])) == pytest.approx((50, 120), abs=0.5)
    ratio, tilt_deg, sense = rows[len(rows) // 2][5:8]
    assert sense == ("LEFT" if ellipse[1] > 0 else "RIGHT")
    assert (float(tilt_deg), np.degrees(np.arctan(float(ratio)))) == pytest.approx(
        (ellipse[0], abs(ellipse[1])), abs=0.5
    )
