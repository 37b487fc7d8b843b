"""Shaped beams on a line, judged from their weights alone."""

import csv

import numpy as np
import pytest
from scipy.signal import argrelmax
from scipy.signal.windows import chebwin

from boards import SHIFTERS, running
from plain_beams import EXAMPLES, beams_of, line_db, shaped_figures, weights_of
from polarray import PolarrayWarning, Table, synthesize
from polarray.synthesis.beams.shaped.objective import Objective
from polarray.synthesis.beams.shaped.synthesizer import ShapedSynthesizer
from polarray.synthesis.beams.spec import Spec

pytestmark = pytest.mark.filterwarnings("ignore:the words set only phases")

PHASE_ONLY = {"flat": ((-15, 15), (-25, 25)), "cosecant": ((8, 40), (-4, 52), 8)}
METASURFACE = {"flat": ((-30, 30), (-50, 50)), "cosecant": ((0, 40), (-9, 50), 5)}
PHASE_OF_GAP = dict(zip([11, 22, 30, 38, 46, 54, 61], range(-30, 31, 10), strict=True))
LINE = "[array]\nelements = 16\nfrequency_ghz = 5\n"
FLAT = (
    "[[beam]]\nname = 'a'\nshape = 'flat'\nrange_deg = [-15, 15]\nsidelobes_from_deg = [-25, 25]\n"
)


@pytest.fixture
def beam_of(saved):
    return lambda text, **options: beams_of(saved(text, "spec.toml"), **{"effort": 0.1} | options)[
        "a"
    ]


def checked_figures(beam, *mask):
    figures = shaped_figures(beam, *mask)
    assert {name: beam["figures"][name] for name in figures} == pytest.approx(figures, abs=0.01)
    return figures


def test_phase_only_meets_both_masks_with_one_set_of_amplitudes(count):
    for seed in range(count(1, 20)):
        beams = beams_of("phase_only", seed=seed)
        for name, mask in PHASE_ONLY.items():
            figures = checked_figures(beams[name], *mask)
            print(seed, name, figures)
            assert figures["span_db"] <= 1 and figures["sll_db"] <= -27
        flat, cosecant = (abs(weights_of(beam)) for beam in beams.values())
        assert flat == pytest.approx(cosecant, abs=1e-12)
        assert flat.max() / flat.min() <= 7.68
        assert np.maximum(flat[1:] / flat[:-1], flat[:-1] / flat[1:]).max() <= 2.51


def test_the_metasurfaces_turns_and_gaps_meet_both_masks(tmp_path, count):
    for seed in range(count(1, 20)):
        made = synthesize(EXAMPLES / "metasurface.toml", seed=seed)
        made.write(tmp_path)
        with open(tmp_path / "cell_settings.csv") as file:
            cells = list(csv.DictReader(file))
        for beam, ghz in zip(made.beams, (6.25, 15), strict=True):
            turns = np.array([float(cell[f"turn_{ghz}ghz_deg"]) for cell in cells])
            phases = [PHASE_OF_GAP[int(cell["gap_15ghz_deg"])] * (ghz == 15) for cell in cells]
            weights = np.sin(np.radians(2 * turns)) * np.exp(1j * np.radians(phases))
            assert abs(turns).max() <= 45 and beam.weights == pytest.approx(weights, abs=1e-9)
            assert np.diff(beam.positions_m[:, 0]) == pytest.approx([0.007] * 27)
            figures = checked_figures(beam.to_json(), *METASURFACE[beam.name])
            print(seed, beam.name, figures)
            assert figures["mean_db"] <= 0.2 and figures["span_db"] <= 1.5
            assert figures["sll_db"] <= -28 and figures["peak_field"] >= 5


@pytest.mark.parametrize("elements", [21, pytest.param(16, marks=pytest.mark.soak)])
def test_from_a_spec_to_the_pins_of_phase_shifters(saved, tmp_path, elements):
    """With 21, the words have 126 bits, and the board is one that another test builds too."""
    profile = (EXAMPLES / "phase_shifters.toml").read_text() if elements == 16 else SHIFTERS
    spec = (EXAMPLES / "phase_only.toml").read_text().replace("= 16", f"= {elements}")
    made = synthesize(
        saved(spec, "a.toml"), saved(profile, "b.toml"), effort=1 if elements == 16 else 0.2
    )
    made.write(tmp_path)
    with open(tmp_path / "weights.csv") as file:
        feeds = [float(row["amplitude"]) for row in csv.DictReader(file)][:elements]
    with running(profile) as (board, array):
        array.load(Table.read(tmp_path / "table.csv"))
        for name, mask in PHASE_ONLY.items():
            array.set(name)
            weights = feeds * np.exp(2j * np.pi * np.array(board.diodes) / 64)
            beam = made[name].to_json() | {"weights": np.c_[weights.real, weights.imag]}
            figures = checked_figures(beam, *mask)
            assert figures["span_db"] <= 1 and figures["sll_db"] <= -27


def test_searching_the_steps_beats_rounding(beam_of):
    spec = LINE + FLAT.replace("[-15, 15]", "[0, 30]").replace("[-25, 25]", "[-10, 43]")
    smooth, stepped = beam_of(spec), beam_of(spec + "[hardware]\nphase_bits = 3")

    def share(weights):
        beam = smooth | {"weights": np.c_[weights.real, weights.imag]}
        figures = shaped_figures(beam, (0, 30), (-10, 43))
        return max(figures["span_db"], 10 ** (figures["sll_db"] / 20 + 1))

    free = weights_of(smooth)
    turned = (np.angle(free) * 4 / np.pi + shift for shift in np.arange(8) / 8)
    rounded = min(share(abs(free) * np.exp(1j * np.pi / 4 * steps.round())) for steps in turned)
    assert share(weights_of(stepped)) < 0.7 * rounded


@pytest.mark.parametrize(
    ("hardware", "amplitudes", "phases_deg"),
    [
        (
            "phase_step_deg = 30\namplitude_step_db = 3\nmax_amplitude_ratio = 4",
            0.1 ** (0.15 * np.arange(5)),
            range(0, 360, 30),
        ),
        ("phases_deg = [10, 100, -135]\namplitudes = [0, 1, 4]", [0, 0.25, 1], [10, 100, 225]),
        (
            "phase_bits = 1\namplitudes_db = [0, -6, -20]\nmax_neighbour_ratio = 2",
            [1, 0.5011872],
            [0, 180],
        ),
        ("max_amplitude_ratio = 1\nphase_bits = 4", [1], np.arange(16) * 22.5),
    ],
)
def test_weights_take_only_what_the_hardware_allows(beam_of, hardware, amplitudes, phases_deg):
    beam = beam_of(f"{LINE}{FLAT}[hardware]\n{hardware}")
    allowed = np.outer(amplitudes, np.exp(1j * np.radians(phases_deg))).ravel()
    assert abs(weights_of(beam)[:, None] - allowed).min(axis=1).max() < 1e-6
    checked_figures(beam, *PHASE_ONLY["flat"])


@pytest.mark.parametrize(("bits", "direction_deg"), [(1, 20), (1, -37), (1, 48), (2, 20), (2, 26)])
def test_no_steered_beam_is_worse_than_rounding(saved, bits, direction_deg):
    spec = f"{LINE}[hardware]\nphase_bits = {bits}\nmax_amplitude_ratio = 1\n"
    spec += f"[beam.a]\nshape = 'pencil'\ndirection_deg = {direction_deg}\nmax_sll_db = -5"
    made = synthesize(saved(spec, "spec.toml"), effort=0.1)
    phases = np.pi * np.arange(16) * np.sin(np.radians(direction_deg))
    turned, step = np.add.outer(np.radians(np.arange(360)), phases), 2 * np.pi / 2**bits
    errors = np.exp(1j * (turned - step * np.round(turned / step)))
    beside = abs(errors @ np.exp(1j * np.outer(np.arange(16), np.linspace(-0.1, 0.1, 201))))
    keeps_squint = beside[:, 100] > beside.max(axis=1) * 10 ** (-0.1 / 20)
    rounded = beside[keeps_squint | (bits == 1), 100].max()
    assert abs(made["a"].weights @ np.exp(1j * phases)) >= rounded - 1e-6
    assert any("mirror lobe" in line for line in made.shortfalls) == (bits == 1)


def test_a_lobe_between_the_beam_and_the_sidelobe_region_is_the_peak(beam_of):
    spec = f"{LINE}[hardware]\nmax_amplitude_ratio = 1\n[beam.a]\nshape = 'pencil'\n"
    with pytest.warns(PolarrayWarning, match="lies between the beam and the sidelobe region"):
        beam = beam_of(f"{spec}sidelobes_from_deg = [-40, 40]\nmax_sll_db = -21")
    levels_db = line_db(beam, np.arange(-9000, 9001) / 100)
    beam_db, second_db = np.sort(levels_db[argrelmax(levels_db)])[:-3:-1]
    assert beam["figures"]["peak_sll_db"] == pytest.approx(second_db - beam_db, abs=0.01)
    assert beam["figures"]["sll_db"] < -21 < -15 < second_db - beam_db


@pytest.mark.filterwarnings("ignore:This window")
def test_a_pencil_beam_is_dolphs_and_one_past_it_is_out_of_reach(beam_of):
    """Dolph's (1946) main lobe falls to its sidelobes' level at a known angle. None is lower."""
    edge = np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10**1.5) / 15))))
    spec = (
        f"{LINE}[beam.a]\nshape = 'pencil'\nsidelobes_from_deg = [{-edge}, {edge}]\nmax_sll_db = "
    )
    beam = beam_of(spec + "-29.9")
    assert (beam["figures"]["sll_db"], beam["shortfalls"]) == (pytest.approx(-30, abs=0.05), [])
    assert abs(weights_of(beam)) == pytest.approx(chebwin(16, 30), abs=0.02)
    short, why = beam_of(spec + "-31")["shortfalls"]
    assert "over its limit of -31" in short and "no weights at all" in why


def test_spare_margin_goes_to_gain(beam_of):
    """Close ports, on which the mask's last decibel takes superdirective weights."""
    beam = beam_of(f"{LINE}spacing_wavelengths = 0.25\n{FLAT.replace('25', '30')}")
    peak_db = line_db(beam, np.arange(-20, 20, 0.1)).max()
    loss_db = 10 * np.log10(16 * np.sum(abs(weights_of(beam)) ** 2)) - peak_db
    assert not beam["shortfalls"] and beam["figures"]["loss_db"] == pytest.approx(loss_db, abs=0.01)
    assert loss_db < 10 * np.log10(16)  # no less gain than one port


def test_deep_sidelobes_get_room_and_a_grating_lobe_leaves_a_pencil(beam_of):
    spec = "[beam.a]\nshape = 'pencil'\ndirection_deg = 20\nmax_sll_db = -40"
    assert not beam_of(LINE + spec)["shortfalls"]
    beam = beam_of(f"{LINE}spacing_wavelengths = 0.8\n{spec}")
    assert "grating lobe" in beam["shortfalls"][-1]
    assert line_db(beam, np.arange(-45, 9)).max() < line_db(beam, 20)[0] - 40
    beam = beam_of(f"{LINE}{spec.replace('40', '20')}\n[hardware]\nphase_bits = 1")
    assert "symmetric" in beam["shortfalls"][-1]
    assert line_db(beam, np.r_[-8:9, 33:90]).max() < line_db(beam, 20)[0] - 20


def test_nulls_on_an_uneven_line(beam_of):
    places = [0, 28, 60, 85, 118, 150, 177, 210, 236, 270, 300, 333]
    beam = beam_of(
        f"[array]\npositions_mm = {places}\nfrequency_ghz = 5\n[beam.a]\nshape = 'pencil'\n"
        "direction_deg = 20\nmax_sll_db = -15\nnulls_deg = [-30, [50, 55]]\nmax_null_db = -45"
    )
    level = line_db(beam, np.arange(-900, 901) / 10) - line_db(beam, 20)
    assert level.max() <= 0.1 and max(level[600], level[1400:1451].max()) <= -44.9
    assert np.array(beam["positions_m"])[:, 0] == pytest.approx(np.divide(places, 1000))


def test_a_corridor_from_a_file_is_kept(saved, beam_of):
    rows = [
        (-90, "", -25),
        (-30, "", -25),
        (-15, -1, 0),
        (20, -7, -4),
        (35, "", -18),
        (90, "", -30),
    ]
    saved("theta_deg,min_db,max_db\n" + "\n".join(",".join(map(str, r)) for r in rows), "m.csv")
    beam = beam_of(f"{LINE}[beam.a]\npoints = 'm.csv'")
    theta = np.arange(-900, 901) / 10
    level, inside = line_db(beam, theta), (theta >= -15) & (theta <= 20)
    high = np.interp(theta, *np.array(rows)[:, ::2].astype(float).T)
    assert (level - high)[inside].max() <= (level - np.interp(theta, [-15, 20], [-1, -7]))[
        inside
    ].min()
    assert (level - level.max() - high)[(theta <= -30) | (theta >= 35)].max() <= 0
    assert beam["shortfalls"] == []


def test_the_users_own_cells_are_interpolated_between_their_turns(saved):
    def sent(gap, turn):
        return np.interp(turn, [-40, 0, 40], [-0.8, 0.05j, 0.7]) * np.exp(1j * np.radians(gap))

    rows = (
        f"5000;{g};{t};{abs(sent(g, t))};{np.angle(sent(g, t), True)}"
        for g in (0, 50)
        for t in (-40, 0, 40)
    )
    saved(
        "\n".join(["Freq [MHz];Gap (°);Turn (°);Mag;Phase (°)", *rows]).replace(".", ","), "c.csv"
    )
    spec = saved(f"{LINE}{FLAT}[hardware]\ncells = 'c.csv'\nturn_step_deg = 0.5", "a.toml")
    (beam,) = synthesize(spec, effort=0.1).beams
    gaps, turns = beam.settings["gap_deg"], beam.settings["turn_deg"]
    assert beam.weights == pytest.approx(sent(gaps, turns))
    assert not (turns % 0.5).any()


def test_a_profiles_own_feeds_and_dead_elements_are_designed_round(saved):
    gains_db, phases_deg = np.tile([-1.0, 0, 0.5, -2], 4), np.arange(16.0) * 37 - 180
    keys = f"states = 64\nfeed_gain_db = {gains_db.tolist()}\n"
    keys += f"feed_phase_deg = {phases_deg.tolist()}\ndead = [3]"
    profile = (EXAMPLES / "phase_shifters.toml").read_text().replace("states = 64", keys)
    spec = saved(
        f"{LINE}[beam.a]\nshape = 'pencil'\ndirection_deg = -25\nmax_sll_db = -10", "a.toml"
    )
    made = synthesize(spec, saved(profile, "b.toml"), effort=0.1)
    states = np.array([made.table[0].word >> 6 * (15 - n) & 63 for n in range(16)])
    sent = 10 ** (gains_db / 20) * np.exp(1j * np.radians(phases_deg + states * 5.625))
    sent[2] = 0
    assert made["a"].weights == pytest.approx(sent / abs(sent).max())
    assert not made.shortfalls


def test_hardware_that_can_do_nothing_still_radiates(beam_of):
    spec = "[hardware]\nphases_deg = [0]\nmax_neighbour_ratio = 1\n[beam.a]\nshape = 'pencil'\n"
    beam = beam_of(
        f"{LINE.replace('16', '8')}{spec}direction_deg = -10\nnulls_deg = [-70]", effort=0.05
    )
    assert beam["shortfalls"] and weights_of(beam) == pytest.approx([1] * 8)


def test_a_seed_gives_one_result(beam_of):
    first, again, other = (
        beam_of(f"{LINE}{FLAT}[hardware]\nphase_bits = 4", seed=s) for s in (1, 1, 2)
    )
    assert first == again != other


def test_one_taylor_beam_has_taylors_sidelobes_and_the_genetic_search_flattens_a_sum(beam_of):
    spec = f"{LINE}[beam.a]\nshape = 'pencil'\ndirection_deg = 10\nmax_sll_db = -27"
    figures = beam_of(
        spec.replace("16", "64").replace("-27", "-27\nsidelobes_from_deg = [7, 13]"),
        method="taylor",
    )["figures"]
    assert (figures["sll_db"], figures["peak_deg"]) == pytest.approx((-30, 10), abs=0.4)
    plain, searched = (beam_of(LINE + FLAT, method=method) for method in ("taylor", "taylor-ga"))
    assert checked_figures(searched, *PHASE_ONLY["flat"])["span_db"] < plain["figures"]["span_db"]


def test_the_papers_genetic_algorithm_gains_with_its_generations():
    first, later = (beams_of("phase_only", method="ga", effort=x)["flat"] for x in (0.001, 0.2))
    assert checked_figures(later, *PHASE_ONLY["flat"])["span_db"] < first["figures"]["span_db"] / 2
    assert later["figures"]["sll_db"] < first["figures"]["sll_db"] - 5
    assert later["figures"]["neighbour_ratio"] <= 2.51


def test_the_objectives_gradient_matches_finite_differences():
    synthesizer = ShapedSynthesizer(Spec.read(EXAMPLES / "phase_only.toml"), None)
    objective, random = (
        Objective(synthesizer.problems, synthesizer.hardware[0], 8),
        np.random.default_rng(0),
    )
    objective.loss_weight = 0.5
    x = objective.variables_for(random.uniform(0.1, 1, 16), random.uniform(0, 1, (2, 16)))
    steps = 1e-6 * np.eye(len(x))
    differences = [
        (objective.evaluate(x + d, 4)[0] - objective.evaluate(x - d, 4)[0]) / 2e-6 for d in steps
    ]
    assert objective.derivatives(x, 4)[0] == pytest.approx(differences, rel=1e-3, abs=1e-4)
