"""The library against the gateware, judged by the pins."""

import os
import random
from pathlib import Path

import pytest

import paper
from boards import random_table
from polarray import Controller, Entry, InputError, LinkError, PolarrayError, Profile, Table

DARK = [0] * 16


def test_a_new_board_holds_the_default_table_with_its_outputs_off(board, array):
    assert array.dump().entries == Table.read("default").entries
    assert (array.status().enabled, array.status().word, board.changes) == (False, None, [])
    entry = array.set(30)
    assert board.diodes == paper.diodes(entry.word)
    assert sum(diodes.bit_count() for diodes in board.diodes) == 128


def check_tables_of_the_paper(board, array, words, angles, codes):
    by_angle = {d: [round(a / 22.5) % 16 for a in row] for d, row in paper.ANGLES.items()}
    seen = []
    for path, states in ((words, by_angle), (codes, paper.CODES), (angles, by_angle)):
        array.load(path)
        seen.append([])
        for angle_deg in paper.WORDS:
            array.set(angle_deg)
            assert board.diodes == [paper.ring(state) for state in states[angle_deg]]
            seen[-1].append(board.diodes)
    errata = [
        sum(a != b for a, b in zip(*pair, strict=True)) for pair in zip(*seen[:2], strict=True)
    ]
    assert errata == [4, 5, 2, 0, 13]


def test_each_of_the_papers_tables_gives_its_own_diodes(board, array, saved):
    texts = {"words": paper.WORDS_CSV, "angles": paper.ANGLES_CSV, "codes": paper.CODES_CSV}
    check_tables_of_the_paper(board, array, *(saved(text, name) for name, text in texts.items()))


@pytest.mark.skipif("POLARRAY_SAMPLES" not in os.environ, reason="POLARRAY_SAMPLES is not set")
def test_the_sample_files_of_the_papers_tables(board, array):
    data = Path(os.environ["POLARRAY_SAMPLES"]).parent / "data"
    names = ("paper_words.csv", "paper_angles.csv", "paper_table5_as_printed.csv")
    check_tables_of_the_paper(board, array, *(data / name for name in names))


def test_each_switch_changes_the_pins_once(board, array):
    for word in paper.every_state():
        array.set_word(word)
    assert [change.diodes for change in board.changes] == list(
        map(paper.diodes, paper.every_state())
    )


@pytest.mark.parametrize(
    ("asked", "found"),
    [(30, 30), (30.5, 30), (29.5, 30), (210, 30), (-150, 30), (179.5, 0), (-0.5, 0), (360, 0)],
)
def test_an_angle_finds_the_entry_within_half_a_degree_modulo_180(board, array, asked, found):
    array.load("paper")
    assert array.set(asked).angle_deg == found
    assert board.diodes == paper.diodes(paper.WORDS[found])


@pytest.mark.parametrize(("asked", "nearest"), [(30.51, 30), (38, 45), (170, 0), (134, 90)])
def test_a_missed_angle_names_the_nearest_and_changes_nothing(board, array, asked, nearest):
    array.load("paper")
    array.set(60)
    with pytest.raises(InputError, match=f"the nearest is {nearest}\\."):
        array.set(asked)
    assert len(board.changes) == 1


def test_the_earlier_entry_wins_a_tie(array):
    for first, second in ((10, 11), (11, 10), (179.5, 0.5), (0.5, 179.5)):
        array.load(Table([Entry(1, first), Entry(2, second)]))
        assert array.set(10.5 if first in (10, 11) else 0).word == 1


def test_the_boards_search_agrees_with_a_plain_one(array):
    draw = random.Random(1)
    angles = draw.sample(range(18000), 200)
    array.load(Table([Entry(n, angle / 100) for n, angle in enumerate(angles)]))
    outcomes = set()
    for wanted in draw.sample(range(18000), 60):
        apart = [min((a - wanted) % 18000, (wanted - a) % 18000) for a in angles]
        outcomes.add(min(apart) <= 50)
        if min(apart) <= 50:
            assert array.set(wanted / 100).word == apart.index(min(apart))
        else:
            with pytest.raises(InputError, match="no entry is within"):
                array.set(wanted / 100)
    assert outcomes == {True, False}


def test_a_repeat_is_refused_only_if_its_words_differ(board, array):
    entries = [Entry(1, 10, "same"), Entry(2, 20, "clash"), Entry(1, 10, "same")]
    array.load(Table([*entries, Entry(2 + 2**63, 20, "clash")]))
    for target in (20, "clash"):
        with pytest.raises(InputError, match="with different words"):
            array.set(target)
    assert board.changes == []
    assert array.set(10).word == array.set("same").word == 1
    assert array.select(3).word == 2 + 2**63


def test_labels_match_whole_and_exactly(array):
    labels = ["beam", "beam 2", "Beam", "低副瓣", "x" * 24, "30", "é"]
    array.load(Table([Entry(n, label=label) for n, label in enumerate(labels)]))
    assert [array.set(label).word for label in labels] == list(range(len(labels)))
    assert array.set("e\u0301").word == 6
    with pytest.raises(InputError, match="no label 'bea'. Did you mean"):
        array.set("bea")
    with pytest.raises(InputError, match="no entry with an angle"):
        array.set(30)


def test_a_label_is_not_found_by_running_into_the_next(array):
    array.load(Table([Entry(1, label="ab"), Entry(2, label="cd")]))
    with pytest.raises(InputError, match="no label"):
        array.set("abcd")


def test_a_full_table_comes_back_whole(board, array):
    table = random_table(512, labels=True)
    array.load(table)
    assert array.dump() == table
    assert array.set(table[511].label) == table[511]
    assert board.diodes == paper.diodes(table[511].word)


def test_bad_requests_leave_the_table_and_the_pins_alone(board, array):
    before = array.dump()
    for call, argument, cause in (
        (array.load, random_table(513), "513 entries, and the board holds 512"),
        (array.load, Table([Entry(1, 0)], elements=8), "made for 8 elements"),
        (array.load, Table([Entry(1, 0)], states=12), "made for 12 states"),
        (array.load, Table([Entry(1, 0), Entry(2**64, 1)]), "entry 2: .* 65 bits"),
        (array.set_word, 2**64, "65 bits"),
        (array.set_word, -1, "negative"),
        (array.set_states, [0] * 15, "15 states"),
        (array.set, float("nan"), "nan"),
        (array.set, " ", "empty"),
        (array.select, len(before), "no entry"),
    ):
        with pytest.raises(InputError, match=cause):
            call(argument)
    assert (array.dump(), board.changes) == (before, [])


def test_a_float_is_no_word_because_it_has_lost_bits(board, array):
    for call, argument in ((array.set_word, float(paper.WORDS[30])), (array.select, 1.9)):
        with pytest.raises(TypeError, match="float"):
            call(argument)
    assert board.changes == []


def test_off_darkens_the_array_until_the_next_switch(board, array):
    array.load("paper")
    array.set(30)
    array.off()
    assert board.diodes == DARK
    status = array.status()
    assert (status.enabled, status.word, status.angle_deg, status.entries) == (False, None, None, 5)
    array.set(45)
    lit = [paper.diodes(paper.WORDS[angle]) for angle in (30, 45)]
    assert [change.diodes for change in board.changes] == [lit[0], DARK, lit[1]]


def test_a_load_keeps_the_word_but_not_its_name(board, array):
    array.load("paper")
    array.set(30)
    array.load("paper")
    assert array.status().angle_deg == 30
    array.load(random_table(3))
    status = array.status()
    assert (status.word, status.angle_deg, status.entries) == (paper.WORDS[30], None, 3)
    assert len(board.changes) == 1


def test_an_empty_table_loads(array):
    array.load(Table([]))
    assert (array.status().entries, len(array.dump())) == (0, 0)


def test_a_profile_of_another_array_is_refused(board):
    with pytest.raises(InputError, match="16 elements of 16 states, not 8 elements"):
        Controller(board, Profile.parse("[antenna]\nelements = 8"))
    with pytest.raises(InputError, match="other lines"):
        Controller(board, Profile.parse("[drive]\noffset = 0"))


def test_a_displaced_connection_is_told_so_and_then_connects_again(board, array):
    Controller(board).set_word(1)
    with pytest.raises(LinkError, match="another program has connected"):
        array.set_word(2)
    assert array.status().word == 1


def test_a_closed_connection_says_so(array):
    array.close()
    with pytest.raises(PolarrayError, match="closed"):
        array.status()
