"""Profiles as people save them, and what they mean."""

import pytest

import paper
from polarray import InputError, Profile
from polarray_formats.wiring_list import Wire, chip_current_ma, supply_current_ma, wires

CLEAN = """[antenna]
elements = 2
frequency_ghz = 5.8
positions_mm = [0, 30.5]
[drive]
active = "low"
"""
SAVED = {
    "clean": CLEAN,
    "CRLF and a BOM": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "UTF-16": CLEAN.encode("utf-16"),
    "a comment in a code page": ("# 天线阵\n" + CLEAN).encode("gbk"),
    "a title": "Bench array, the lab's second\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n"),
    "letter case": CLEAN.upper(),
    "semicolons and decimal commas": CLEAN.replace(", ", "; ").replace(".", ","),
    "curly quotes": CLEAN.replace('"low"', "“low”"),
    "no quotes": CLEAN.replace('"', ""),
    "a number in quotes": CLEAN.replace("5.8", '"5,8"'),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_profile_reads_the_same_however_it_was_saved(saved, way):
    profile = Profile.read(saved(SAVED[way], "array.toml"))
    assert (profile.antenna.frequency_ghz, profile.antenna.positions_mm) == (5.8, (0, 30.5))
    assert (profile.word_format.elements, profile.drive.active_high) == (2, False)


@pytest.mark.parametrize(
    ("section", "line", "cause"),
    [
        ("antenna", "elemnts = 8", "Did you mean elements"),
        ("antenna", "lanes = 2", r"belongs under \[wiring\]"),
        ("antenna", "elements = 0", "from 1 to 1024"),
        ("antenna", "elements = 2.5", "whole number"),
        ("antenna", "elements = true", "must be a number"),
        ("antenna", "elements = 2.5", "must be a whole number"),
        ("antenna", "frequency_ghz = -nan", "must be from 0.001 to 10000"),
        ("antenna", "pattern_word = 1e3", "made a number of it"),
        ("antenna", "stuck = [3, 0]", "pairs of element and state"),
        ("antenna", "elements: 8", "is not TOML"),
        ("antenna", "frequency_ghz = nan", "must be a number"),
        ("antenna", "states = [0, 360]", "one angle twice"),
        ("antenna", "positions_mm = [0, 1]", "needs 16 values"),
        ("antenna", "states = [0, 22,5, 45]", "decimal comma"),
        ("drive", "settle_us=1,000", "decimals or thousands"),
        ("board", "baud = 1,000,000", "decimals or thousands"),
        ("drive", "lines = 10", "can't point at each"),
        ("drive", "table = [[0], [1]]", "needs 16 values"),
        ("drive", 'active = "up"', "one of high, low"),
        ("wiring", "chips = 31", "from 32"),
        ("wiring", f"outputs = {[list(range(16))] * 16}", "output 0 is used twice"),
        ("registers", 'part = "4094"', "one of 74HC595, 74AHC595"),
    ],
)
def test_a_mistake_names_its_file_line_and_cause(saved, section, line, cause):
    with pytest.raises(InputError, match=f"array.toml, line 3: .*{cause}"):
        Profile.read(saved(f"# a profile\n[{section}]\n{line}\n", "array.toml"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("format = 2", "newer polarray"),
        ("[antena]\n", "Did you mean antenna"),
        ("[array]\nelements = 8\n[[beam]]\n", r"line 1: there is no section \[array\]"),
        ("angle_deg,word\n1,0x1\n", "holds no settings"),
        pytest.param("[antenna]\nstates = " + "[" * 5000, "too deeply nested", id="deep"),
        pytest.param("#" * 1_000_001, "limit of 1 MB", id="size"),
    ],
)
def test_a_bad_file_names_its_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        Profile.read(saved(content))


def test_the_default_and_the_template_are_the_papers_array():
    profile = Profile.read()
    assert profile == Profile.parse(Profile.template())
    assert profile.drive.state_lines == tuple(map(paper.ring, range(16)))
    assert profile.diodes(0)[0] == 61455


def test_the_default_fingerprint_never_changes():
    assert Profile.read().fingerprint == 0xD4F0402E


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("[antenna]\nfrequency_ghz = 2.4\nspacing_mm = 60", True),
        ('[drive]\nactive = "low"\nsettle_us = 50\n[wiring]\nlanes = 4', True),
        ('[registers]\npart = "74AHC595"\n[board]\ncapacity = 9', True),
        ("[wiring]\nreadback = true\n[board]\nclock_mhz = 24", True),
        ("[antenna]\nelements = 15", False),
        ("[antenna]\nstates = 8\n[drive]\nlines = 16", False),
        ("[drive]\noffset = -3", False),
    ],
)
def test_the_fingerprint_covers_only_what_gives_a_word_its_meaning(text, same):
    assert (Profile.parse(text).fingerprint == Profile.read().fingerprint) == same


def test_even_and_odd_diodes_share_the_current_between_two_chips():
    profile = Profile.read()
    assert wires(profile)[16:19] == [
        Wire(element=2, diode=0, lane=0, chip=2, output="QA", pin=15, place_deg=11.25),
        Wire(element=2, diode=1, lane=0, chip=3, output="QA", pin=15, place_deg=33.75),
        Wire(element=2, diode=2, lane=0, chip=2, output="QB", pin=1, place_deg=56.25),
    ]
    assert (supply_current_ma(profile), chip_current_ma(profile)) == (1280, 40)
    assert chip_current_ma(Profile.parse('[wiring]\norder = "packed"')) == 80


def test_driver_modules_come_whole_and_make_one_lane_or_one_each():
    text = '[registers]\npart = "driver-module"\n[antenna]\nelements = {}\n[wiring]\nlanes = {}'
    assert Profile.parse(text.format(5, 1)).wiring.lane_chips == (16,)
    assert Profile.parse(text.format(9, 3)).wiring.lane_chips == (8, 8, 8)
    for elements, lanes in ((16, 2), (20, 5)):
        with pytest.raises(InputError, match="line 6: this array needs . driver modules"):
            Profile.parse(text.format(elements, lanes))
    with pytest.raises(InputError, match="can't be active low"):
        Profile.parse(text.format(4, 1) + '\n[drive]\nactive = "low"')
