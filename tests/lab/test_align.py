"""`align`, with readings from the field of the diodes that the board drives."""

import re

import numpy as np
import pytest

import paper
from plain_chamber import PlainChamber
from polarray import Entry, InstrumentError, PolarrayError, Table, align


def miss_deg(a, b):
    return abs((a - b + 90) % 180 - 90)


@pytest.mark.parametrize("errors", [(0, 0), (0.5, 5)], ids=["equal feeds", "feed errors"])
def test_8_readings_find_the_polarization_within_a_degree(board, array, count, errors):
    random, misses, table = np.random.default_rng(1), [], Table.read("default")
    for seed in range(count(10, 1000)):
        chamber = PlainChamber(board, seed, -300, errors, random.uniform(0, 180))
        found = align(array, lambda chamber=chamber: chamber.level() + random.normal(0, 0.1))
        misses.append(miss_deg(found.estimate_deg, chamber.probe_deg))
        assert chamber.readings in (8 + 8, 8 + 8 + 29)  # with the check, which may look closer
        assert miss_deg(found.entry.angle_deg, found.estimate_deg) <= 0.505  # to 0.01 degree
        assert board.diodes == paper.diodes(table[round(found.entry.angle_deg)].word)
    print(f"95%: {np.percentile(misses, 95):.2f} deg; within 1: {np.mean(np.less(misses, 1)):.1%}")
    assert np.percentile(misses, 95) <= 1


def test_a_coarse_table_gives_a_fine_estimate_and_its_nearest_entry(board, array):
    array.load(Table([Entry(0x1111111111111111 * k, 22.5 * k) for k in (0, 2, 4, 6)]))
    found = align(array, PlainChamber(board, errors=(0, 0), probe_deg=170).read)
    assert (found.estimate_deg, found.entry.angle_deg) == (pytest.approx(170, abs=0.2), 0)


def test_noise_is_almost_never_taken_for_a_signal(board, array, count):
    array.load(Table(Table.read("default")[::15]))
    array.set(30)
    chamber, trials, fooled = PlainChamber(board, noise_db=60), count(10, 1000), 0
    for _ in range(trials):
        try:
            align(array, chamber.level)
            fooled += 1
            array.set(30)
        except PolarrayError as error:
            assert re.search("no clear signal|the readings lag", str(error))
            assert array.status().angle_deg == 30
    print(f"fooled in {fooled} of {trials}")
    assert fooled <= trials // 200


def test_a_level_that_ignores_the_angle_leaves_the_outputs_off(board, array):
    random = np.random.default_rng(0)
    for read in (lambda: -40 + random.normal(0, 0.1), lambda: -np.inf, lambda: 0j):
        with pytest.raises(PolarrayError, match="no clear signal"):
            align(array, read)
        assert board.diodes == [0] * 16


def test_a_gap_is_refused_before_any_switch(board, array):
    array.load("paper")
    with pytest.raises(PolarrayError, match="no angle from 90 to 180 deg"):
        align(array, lambda: 0)
    assert board.changes == []


def test_a_failing_instrument_puts_the_word_back(board, array):
    array.set_word(0x123)
    with pytest.raises(InstrumentError, match="overloaded"):
        align(array, iter([-30, -31, *[9.9e37] * 5]).__next__)
    assert board.diodes == paper.diodes(0x123)
