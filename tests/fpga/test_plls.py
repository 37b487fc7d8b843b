"""The PLLs' dividers, against the open tools' own calculators and the data sheets' limits."""

import re

import pytest

from polarray import Profile
from polarray_gateware.fpga.pinmap import PinMap
from polarray_gateware.fpga.pll import Ecp5Pll, Pll
from polarray_gateware.fpga.tools import run_tool


@pytest.mark.parametrize(("input_mhz", "least_mhz"), [(12, 24), (12, 48), (25, 100), (100, 125)])
def test_an_ice40s_pll_is_set_as_icepll_sets_it(tmp_path, input_mhz, least_mhz):
    pll = Pll.reaching(input_mhz * 10**6, least_mhz)
    run_tool(["yowasp-icepll", f"-i{input_mhz}", f"-o{least_mhz}", "-f", "pll.v"], tmp_path)
    settings = re.findall(r"\.(\w+)\(\d'b([01]+)\)", (tmp_path / "pll.v").read_text())
    theirs = {name.lower(): int(bits, 2) for name, bits in settings}
    assert vars(pll) == theirs | {"output_hz": least_mhz * 10**6}


@pytest.mark.parametrize(("input_mhz", "least_mhz"), [(25, 50), (100, 50), (12, 60), (48, 72)])
def test_an_ecp5s_pll_is_set_as_ecppll_sets_it(tmp_path, input_mhz, least_mhz):
    pll = Ecp5Pll.slowest(input_mhz * 10**6, least_mhz)
    run_tool(["yowasp-ecppll", f"-i{input_mhz}", f"-o{least_mhz}", "-f", "pll.v"], tmp_path)
    settings = re.findall(r"\.(CLK\w+_DIV)\((\d+)\)", (tmp_path / "pll.v").read_text())
    theirs = {name.lower(): int(value) for name, value in settings}
    assert vars(pll) == theirs | {"output_hz": least_mhz * 10**6}


@pytest.mark.parametrize(
    ("board", "profile", "mhz"),
    [("arty_a7", None, 50), ("arty_a7", "fast", 50), ("cmod_a7", "fast", 24)],
)
def test_an_artixs_mmcm_keeps_within_its_data_sheet(board, profile, mhz):
    pin_map = PinMap.read(board)
    pll = pin_map.pll_for(Profile.read(profile))
    detector_mhz = pin_map.clock_hz / 1e6 / pll.input_divider
    assert 10 <= detector_mhz <= 450 and 600 <= detector_mhz * pll.factor <= 1200  # DS181, grade -1
    assert detector_mhz * pll.factor / pll.output_divider == mhz == pll.output_hz / 1e6
