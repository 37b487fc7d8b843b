"""The search on an antenna with a port at each diode, against trying every word."""

from itertools import product

import numpy as np
import pytest

import switched_wires as wires
from polarray import AntennaArray, Entry, InputError, Limits, Table, analyze, optimize

BAND = (4.8, 4.9, 5.0, 5.1, 5.2)
pytestmark = pytest.mark.xdist_group("port search")


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    return AntennaArray.of(wires.export(tmp_path_factory.mktemp("wires"), 5, ghz=BAND))


def best_of_all(array, angle_deg, limits, band_ghz):
    """The lowest level of any word within the limits, by a fresh solve of each."""
    choices = [[1] if n in array.antenna.dead else range(3) for n in range(1, 6)]
    words = [Entry(array.word_format.pack(states), angle_deg) for states in product(*choices)]
    results = [analyze(Table([word]), array, band_ghz=band_ghz)[0] for word in words]
    return min(
        x.figures.worst_db
        for x in results
        if abs(x.figures.tilt_deg) <= limits.max_tilt_deg
        and x.figures.loss_db <= limits.max_loss_db
        and x.figures.widening <= limits.max_widening
        and x.gain.reflection_db <= (limits.max_reflection_db or 0)
    )


@pytest.mark.parametrize(
    ("angle_deg", "limits", "band_ghz", "keys"),
    [
        (30, Limits(3), None, {}),
        (60, Limits(4, 2), (4.9, 5.0), {}),
        (50, Limits(5, 2), None, {"diode_dead": [[2, 1]], "diode_shorted": [[4, 0]]}),
        (
            40,
            Limits(5, 2, 2),
            None,
            {"dead": [1], "stuck": [[3, 2]], "feed_gain_db": [0, -2, 1, 0, 0]},
        ),
    ],
)
def test_it_finds_the_best_of_all_words(array, angle_deg, limits, band_ghz, keys):
    array = array.changed(**keys)
    (result,) = optimize(angle_deg, array, limits, band_ghz=band_ghz, runs=2).results
    assert result.broken == ()
    assert result.figures.worst_db == pytest.approx(
        best_of_all(array, angle_deg, limits, band_ghz), abs=0.01
    )


def test_a_limit_on_reflection_binds_and_nec_agrees(array):
    (free,) = optimize(45, array, Limits(8, 3), runs=2).results
    limits = Limits(8, 3, max_reflection_db=free.gain.reflection_db - 0.5)
    (held,) = optimize(45, array, limits, runs=2).results
    assert held.broken == () and held.figures.worst_db > free.figures.worst_db
    assert held.figures.worst_db == pytest.approx(best_of_all(array, 45, limits, None), abs=0.01)
    nec = wires.loaded(array.word_format.unpack(held.word), 45)
    assert nec["reflection_db"] < limits.max_reflection_db + 0.01
    assert 20 * np.log10(abs(nec["cross"]).max() / abs(nec["co"]).max()) == pytest.approx(
        held.figures.xpl_db, abs=0.05
    )


def test_a_reflection_out_of_reach_is_named(array):
    (miss,) = optimize(45, array, Limits(90, 9, 9, max_reflection_db=-40), runs=1).misses
    assert miss.miss.endswith("dB (limit -40).") and "reflection -" in miss.miss


@pytest.mark.parametrize("options", [{"prove": True}, {"method": "bga"}])
def test_methods_for_uncoupled_elements_are_refused(array, options):
    with pytest.raises(InputError, match="needs uncoupled elements"):
        optimize(0, array, **options)


def test_a_limit_on_reflection_needs_ports_and_a_minus_sign():
    with pytest.raises(InputError, match="needs an antenna with a port at each diode"):
        optimize(0, limits=Limits(max_reflection_db=-10))
    with pytest.raises(InputError, match="in dB below 0, such as -10; not 10"):
        Limits(max_reflection_db=10)
