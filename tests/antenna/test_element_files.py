"""Arrays whose elements come from files: against the formulas written out, and against NEC."""

import json
import re
import shutil

import numpy as np
import pytest

import exports as ex
import plain_nec
import reference
from polarray import (
    AntennaArray,
    Entry,
    FeedErrors,
    InputError,
    Limits,
    PolarrayWarning,
    Table,
    analyze,
    ludwig3,
    optimize,
    write_report,
)

WORD, SMALL_WORD = 0x2F11211121214E40, 0x2F1E43
PLACES_MM = [-70, -45, -10, 20, 47, 80]
WAVELENGTH_MM = reference.LIGHT / 5
GRID = {"thetas": np.arange(0, 181, 5.0), "phis": np.arange(0, 360, 10.0), "frequencies": (5,)}


def dipole(turn_deg=0, place_mm=(0, 0, 0), gain=1, **grid):
    """As a .ffd, with the wire at a place."""

    def field(theta_deg, phi_deg, ghz):
        theta, phi = np.radians(theta_deg), np.radians(phi_deg)
        toward = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        phase = np.exp(2j * np.pi * np.dot(place_mm, toward) * ghz / reference.LIGHT)
        return (
            np.array(reference.element("dipole", np.radians(turn_deg), theta, phi)) * phase * gain
        )

    return ex.ffd(field, **GRID | grid)


def small(element, **keys):
    return AntennaArray.of(elements=6, positions_mm=PLACES_MM, element=element, **keys)


def assert_like_dipoles(array, word=SMALL_WORD):
    """Off the cut too. A common factor does not count."""
    theta, phi = np.array([0, 17, -41, 63, 130]), np.array([0, 12, 0, 250, 77])
    got = np.array(array.far_field(word, theta, phi))
    wanted = np.array(array.changed(element="dipole").far_field(word, theta, phi))
    np.testing.assert_allclose(abs(got), abs(wanted), atol=2e-3 * abs(wanted).max())


def test_one_file_serves_all_elements_and_every_figure(saved):
    path = saved(dipole(90, frequencies=(4.8, 5, 5.2)), "wire.ffd")
    array = AntennaArray.of(element=path, phase_reference="element", pattern_state=4, dead=[3])
    table = Table([Entry(WORD, 30)])
    options = {"band_ghz": (4.8, 5.2), "range_m": 3, "feed_errors": FeedErrors(trials=5)}
    (got,), (wanted,) = (
        analyze(table, a, **options) for a in (array, array.changed(element="dipole"))
    )
    assert got.directivity_dbi == pytest.approx(wanted.directivity_dbi, abs=0.01)
    for pick in (lambda x: x.figures, lambda x: x.probe, lambda x: x.spread.p95):
        assert vars(pick(got)) == pytest.approx(vars(pick(wanted)), abs=0.01)


def test_what_is_assumed_of_one_file_is_said(saved):
    path = saved(dipole(90, frequencies=()), "wire.ffd")
    with pytest.warns(PolarrayWarning) as notes:
        assert_like_dipoles(small(path))
    said = " ".join(str(note.message) for note in notes)
    assert re.search("taken as 5 GHz.*referred to the element's centre.*for state 4", said)


def test_a_pattern_is_turned_about_the_elements_own_centre(saved):
    path = saved(dipole(0, (40, -25, 3)), "off.ffd")
    assert_like_dipoles(small(path, pattern_centre_mm=[40, -25, 3], pattern_state=0))
    with pytest.warns(PolarrayWarning, match="x = 40 mm, y = -25 mm off"):
        small(path, phase_reference="element", pattern_state=0).far_field(0, 0)


@pytest.mark.parametrize(("reference_name", "first"), [("origin", 0), ("element", 9)])
def test_a_file_for_each_element_in_its_own_state(tmp_path, saved, reference_name, first):
    turns_deg = plain_nec.turns_of(0x1F0925, 6)
    for n, (x, turn_deg) in enumerate(zip(PLACES_MM, turns_deg, strict=True)):
        name = f"farfield (f=5) [{n + 1}].ffd" if first else f"port{n}_5GHz.ffd"
        saved(dipole(turn_deg, (x * (reference_name == "origin"), 0, 0)), name)
    array = small(tmp_path, pattern_word="0x1F0925")
    assert_like_dipoles(array.changed(phase_reference=reference_name))
    with pytest.raises(InputError, match=f"look like --phase-reference {reference_name}"):
        array.far_field(0, 0)
    with pytest.raises(InputError, match="opposite to 0 deg.* --pattern-word"):
        small(tmp_path / "*.ffd", phase_reference=reference_name).far_field(0, 0)


def test_a_map_gives_the_order_the_places_and_the_phase_reference(tmp_path, saved):
    sources = {}
    for n, x in enumerate(PLACES_MM):
        saved(dipole(0, gain=1 + n / 4), f"field_{5 - n}.ffd")
        place = [(x + 500) / 1000, 0.2, 0.001]
        sources[f"P{n}"] = {"file_name": f"D:\\work\\field_{5 - n}.ffd", "location": place}
    saved(json.dumps({"element_pattern": sources}), "map.json")
    array = AntennaArray.of(elements=6, element=tmp_path, pattern_state=0)
    wanted = small("dipole", feed_gain_db=20 * np.log10(1 + np.arange(6) / 4))
    (got,), (wanted,) = (analyze(Table([Entry(SMALL_WORD, 20)]), a) for a in (array, wanted))
    assert vars(got.figures) == pytest.approx(vars(wanted.figures), abs=0.01)
    (tmp_path / "field_2.ffd").unlink()
    for elements, cause in ((6, "files that are missing: field_2.ffd"), (16, "lists 6 sources")):
        with pytest.raises(InputError, match=cause):
            AntennaArray.of(elements=elements, element=tmp_path).far_field(0, 0)


def test_a_state_with_a_file_uses_it_and_any_other_the_nearest(tmp_path, saved):
    for n in (1, 2):
        for state, gain in ((0, 1), (4, 3)):
            saved(dipole(22.5 * state, gain=gain * n), f"e{n}_s{state}.ffd")
    array = AntennaArray.of(elements=2, element=tmp_path, phase_reference="element")
    for word, strengths in ((0x04, (1, 6)), (0x3F, (3, 2)), (0x91, (3, 2))):
        turns = np.radians(plain_nec.turns_of(word, 2))
        wanted = np.cos(turns) @ strengths, np.sin(turns) @ strengths
        assert array.far_field(word, 0) == pytest.approx(wanted, abs=1e-4)


def test_cuts_serve_if_every_state_has_one_and_leave_the_directivity_unknown(tmp_path, saved):
    for angle_deg in (0, 90, 180, 270):
        cut = dipole(angle_deg, thetas=np.arange(-90, 91, 3.0), phis=[0])
        saved(cut, f"cut_{angle_deg}deg.ffd")
    array, table = small(tmp_path, states=4, phase_reference="element"), Table([Entry(0x114, 45)])
    (got,), (wanted,) = (analyze(table, a) for a in (array, array.changed(element="dipole")))
    assert vars(got.figures) == pytest.approx(vars(wanted.figures), abs=0.01)
    assert got.to_json(array)["directivity_dbi"] is None
    write_report(table, [tmp_path / "page.html"], array)
    data = (tmp_path / "page.html").read_text().partition('type="application/json"')[2]
    assert "NaN" not in data.partition("</script>")[0]
    with pytest.raises(InputError, match="cut_0deg.ffd: it needs .* every phi, to be turned"):
        array.changed(states=8).far_field(0o111111, 10)


@pytest.mark.parametrize(
    ("names", "keys", "cause"),
    [
        (["e1.ffd", "e2.ffd", "e6.ffd"], {}, "numbered 3, 4, 5 are missing"),
        (["e1.ffd", "e7.ffd"], {}, "number 7, and the array has 6"),
        (["e1_1.ffd", "e2_2.ffd"], {"elements": 2}, "which number in the names is which"),
        (["e1.ffd", "e2.ffd", "old.ffd"], {"elements": 2}, "old.ffd is not named like"),
        (["a.ffd"], {"frequency_ghz": 6}, "nothing at 6 GHz, only at 5 GHz"),
        ([], {}, "no far-field file is there"),
    ],
)
def test_a_bad_set_is_refused(tmp_path, saved, names, keys, cause):
    for name in names:
        saved(ex.ffd(frequencies=(5,)), name)
    with pytest.raises(InputError, match=cause):
        AntennaArray.of(element=tmp_path, **{"elements": 6} | keys).far_field(0, 0)


def test_the_best_word_is_the_formulas_and_its_table_finds_the_files_after_a_move(tmp_path):
    (folder := tmp_path / "one" / "Mes, fichiers").mkdir(parents=True)
    (folder / "Wire.ffd").write_text(dipole())
    (profile := folder / "array.toml").write_text(
        '[antenna]\nelements = 8\nelement = "Wire.ffd"\n'
        'phase_reference = "element"\npattern_state = 0'
    )
    design, limits = optimize(150, profile, Limits(2)), Limits(2)
    (best,) = optimize(150, AntennaArray.of(elements=8, element="dipole"), limits).results
    assert design.results[0].figures.worst_db == pytest.approx(best.figures.worst_db, abs=0.01)
    design.write(tmp_path / "one" / "t.csv")
    shutil.move(tmp_path / "one", tmp_path / "two")
    assert analyze(tmp_path / "two" / "t.csv")[0].figures == design.results[0].figures


def test_with_necs_embedded_patterns_the_array_pattern_is_necs_own(tmp_path):
    turns_deg = plain_nec.turns_of(WORD)
    for n in range(1, 17):
        listing = plain_nec.listing(turns_deg, [n], "RP 0 46 12 1000 0 0 2 30")
        (tmp_path / f"element{n}.out").write_text(listing)
    co, cross = np.abs(plain_nec.co_and_cross(turns_deg, 30))
    assert np.abs(20 * np.log10(co[600:900] / co[1200:900:-1])).max() > 3  # it is unsymmetric
    from_files = AntennaArray.of(element=tmp_path, phase_reference="origin", pattern_word=WORD)
    for array in (from_files, AntennaArray.of(element="nec")):
        got = np.abs(ludwig3(*array.far_field(WORD, plain_nec.THETA_DEG), 30))
        for own, wanted in zip(got, (co, cross), strict=True):
            above = wanted > co.max() * 10 ** (-30 / 20)
            assert above.sum() > 900
            assert np.abs(20 * np.log10(own[above] / wanted[above])).max() < 0.1


def test_the_element_nec_gives_necs_figures_and_directivity():
    array, turns_deg = AntennaArray.of(elements=6, element="nec"), plain_nec.turns_of(SMALL_WORD, 6)
    (got,) = analyze(Table([Entry(SMALL_WORD, 25)]), array)
    wanted = plain_nec.figures(turns_deg, 25)
    assert {name: getattr(got.figures, name) for name in wanted} == pytest.approx(wanted, abs=0.02)
    rows = plain_nec.rows_of(plain_nec.listing(turns_deg, pattern="RP 0 1 1 1010 0 0"))
    co, cross = np.abs(plain_nec.co_and_cross(turns_deg, 25))
    co_share = co.max() ** 2 / (co[900] ** 2 + cross[900] ** 2)
    assert got.directivity_dbi == pytest.approx(
        float(rows[0][4]) + 10 * np.log10(co_share), abs=0.1
    )
    with pytest.raises(InputError, match="use `refine`"):
        optimize(0, array)
