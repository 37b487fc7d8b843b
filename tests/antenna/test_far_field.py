"""The field over the sphere, against the plain formulas, closed forms and NEC."""

import re
import subprocess

import numpy as np
import pytest

from polarray import AntennaArray, Entry, InputError, Table, analyze, ludwig3
from reference import LIGHT, ODD_ARRAYS, Model

THETA, PHI = np.meshgrid(np.arange(0, 181, 7.5), np.arange(-180, 361, 11.25))


def some_word(array, seed=0):
    states = np.random.default_rng(seed).integers(array.word_format.states, size=len(array.feeds))
    return array.word_format.pack(states.tolist())


@pytest.mark.parametrize("keys", ODD_ARRAYS.values(), ids=ODD_ARRAYS)
def test_the_field_over_the_whole_sphere(keys):
    array, model = AntennaArray.of(**keys), Model(**keys)
    model.x = array.positions_mm  # the same origin of phase
    word = some_word(array)
    expected = model.field(word, np.radians(THETA), np.radians(PHI))
    np.testing.assert_allclose(array.far_field(word, THETA, PHI), expected, atol=1e-4)


@pytest.mark.parametrize("element", ["patch", "dipole", "dipole-table8"])
def test_boresight_is_one_field_from_every_phi_and_a_dipoles_axis_is_finite(element):
    array, phi = AntennaArray.of(elements=1, element=element), np.arange(0, 360, 15)
    co, cross = ludwig3(*array.far_field(3, 0, phi), 37.5, phi)  # 30 degrees off state 3
    np.testing.assert_allclose([co, cross], [[3**0.5 / 2] * 24, [0.5] * 24])
    np.testing.assert_allclose(array.far_field(0, [90, -90]), 0, atol=1e-12)


def test_a_patch_is_3_db_down_at_half_of_each_width():
    array = AntennaArray.of(elements=1, e_plane_width_deg=60, h_plane_width_deg=130)
    assert abs(array.far_field(0, 30, 0)[0]) ** 2 == pytest.approx(0.5)
    assert abs(array.far_field(0, 65, 90)[1]) ** 2 == pytest.approx(0.5)


@pytest.mark.parametrize(("element", "directivity"), [("dipole", 1.6409), ("patch", 6)])
def test_one_element_has_its_textbook_directivity(element, directivity):
    """A half-wave dipole has 4 / Cin(2 pi), and cos^n of power in a half space has 2 (n + 1)."""
    (result,) = analyze(Table([Entry(2, 45)]), AntennaArray.of(elements=1, element=element))
    assert result.directivity_dbi == pytest.approx(10 * np.log10(directivity), abs=0.002)


@pytest.mark.parametrize("keys", [*ODD_ARRAYS.values(), {"spacing_mm": 70}], ids=str)
def test_directivity_agrees_with_a_sum_over_theta_and_phi(keys):
    array, model = AntennaArray.of(**keys), Model(**keys)
    word = some_word(array)
    theta, phi = np.radians(np.meshgrid(np.arange(0.25, 180, 0.5), np.arange(0, 360, 1)))
    power = (abs(model.field(word, theta, phi)) ** 2).sum(0)
    mean = np.average(power, weights=np.sin(theta))
    peak = abs(model.field(word, model.theta, 0)[0]).max() ** 2
    (result,) = analyze(Table([Entry(word, 0)]), array)
    assert result.directivity_dbi == pytest.approx(10 * np.log10(peak / mean), abs=0.01)


def test_an_unsymmetric_beam_agrees_with_nec_in_level_and_phase(tmp_path):
    """Thin half-wave wires, fed through 1 megohm so that coupling can't change their currents."""
    turns, x_mm, phases = [22.5, 135, -45], [-50, 4, 41], [0, 70, -160]
    quarter_m, cards = LIGHT / 5 / 4000, ["CM", "CE"]
    for tag, (turn, x) in enumerate(zip(np.radians(turns), x_mm, strict=True), 1):
        dx, dy = quarter_m * np.cos(turn), quarter_m * np.sin(turn)
        ends = [x / 1000 - dx, -dy, 0, x / 1000 + dx, dy, 0]
        cards.append(f"GW {tag} 21 " + " ".join(f"{v:.8f}" for v in ends) + " 1e-9")
    cards += ["GE 0", *(f"LD 4 {tag} 11 11 1e6 0" for tag in (1, 2, 3)), "FR 0 1 0 0 5000 0"]
    for tag, phase in enumerate(np.radians(phases), 1):
        cards.append(f"EX 0 {tag} 11 0 {1e6 * np.cos(phase):.1f} {1e6 * np.sin(phase):.1f}")
    (tmp_path / "a.nec").write_text("\n".join([*cards, "RP 0 12 12 1000 5 10 15 30", "EN\n"]))
    subprocess.run(["nec2c", "-i", "a.nec", "-o", "a.out"], cwd=tmp_path, check=True)
    listing = (tmp_path / "a.out").read_text().partition("RADIATION PATTERNS")[2]
    rows = [row.split() for row in re.findall(r"(?m)^ +\d+\.\d\d +\d+\.\d\d .*", listing)]
    theta, phi, *polar = np.array([row[:2] + row[-4:] for row in rows], float).T
    assert len(theta) == 144
    nec = np.array([polar[i] * np.exp(1j * np.radians(polar[i + 1])) for i in (0, 2)])

    array = AntennaArray.of(elements=3, element="dipole", positions_mm=x_mm, feed_phase_deg=phases)
    word = array.word_format.pack([array.word_format.state_at(turn) for turn in turns])
    ours = np.array(array.far_field(word, theta, phi))
    scale = np.vdot(nec, ours) / np.vdot(nec, nec)
    assert abs(nec * scale - ours).max() < 0.02 * abs(ours).max()


def test_an_arrays_keys_are_checked_as_a_profiles_are():
    with pytest.raises(TypeError, match="Did you mean spacing_mm"):
        AntennaArray.of(spacing=30)
    with pytest.raises(InputError, match="elements are 1 to 16"):
        AntennaArray.of(dead=[0])
    assert AntennaArray.of(stuck={3: 2}, dead=np.array([5])).antenna.stuck == ((3, 2),)
