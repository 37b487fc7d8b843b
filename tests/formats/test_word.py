import pytest
from hypothesis import given
from hypothesis import strategies as st

import paper
from polarray import InputError, WordFormat
from polarray_formats.word import parse_word


@pytest.mark.parametrize("angle_deg", paper.WORDS)
def test_the_papers_angles_pack_into_its_words(angle_deg):
    word_format = WordFormat()
    states = [word_format.state_at(angle) for angle in paper.ANGLES[angle_deg]]
    assert word_format.pack(states) == paper.WORDS[angle_deg]


@given(
    st.integers(2, 300).flatmap(
        lambda n: st.tuples(st.just(n), st.lists(st.integers(0, n - 1), min_size=1))
    )
)
def test_a_word_is_the_states_in_binary_with_element_1_first(case):
    count, states = case
    word_format, bits = WordFormat(len(states), count), len(f"{count - 1:b}")
    word = int("".join(f"{state:0{bits}b}" for state in states), 2)
    assert word_format.pack(states) == word == parse_word(word_format.hex(word))
    assert list(word_format.unpack(word)) == states


def test_hex_is_right_aligned():
    assert WordFormat(3, 8).hex(0b001_000_111) == "0x047"


def test_a_code_with_no_state_is_refused():
    with pytest.raises(InputError, match="element 2 the code 12"):
        WordFormat(2, 12).unpack(0x0C)


@pytest.mark.parametrize(
    "text", ["0x2F1A", "0X2f1a", "2F1A", " 0x2F_1A ", "'0x2F1A", "０ｘ２Ｆ１Ａ"]
)
def test_ways_to_write_a_word(text):
    assert parse_word(text) == 0x2F1A


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2323222222213E72", "could be a number"),
        ("3233333333230273", "could be a number"),
        ("2.32322E+84", "spreadsheet made a number"),
        ("3,23333E+15", "spreadsheet made a number"),
        ("0b0010", "binary or hex"),
        ("0x", "not hex"),
        ("0x2G", "not hex"),
        ("-0x1", "not hex"),
    ],
)
def test_a_word_that_may_be_spoiled_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause) as error:
        parse_word(text)
    assert text in str(error.value)
