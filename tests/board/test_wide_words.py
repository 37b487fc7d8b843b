"""Words of 1,024 bits, from the host and from a full table, at the modelled pins."""

import random

from boards import ONE_BIT_32X32, running, shown
from polarray import Entry, SweepPlan, Table


def bits_of(word):
    return [int(bit) for bit in f"{word:01024b}"]


def test_random_words_of_1024_elements_reach_the_pins(count):
    draw = random.Random(1)
    words = [draw.getrandbits(1024) for _ in range(count(8, 256))]
    table = Table([Entry(word, label=f"beam {n:019}") for n, word in enumerate(words)], 1024, 2)
    with running(ONE_BIT_32X32) as (board, array):
        array.load(table)
        array.set_word(loose := draw.getrandbits(1024))
        assert (board.diodes, array.status().word) == (bits_of(loose), loose)
        array.set(table[-1].label)
        array.sweep(SweepPlan(period_us=400)).wait()
        assert shown(board) == list(map(bits_of, [loose, words[-1], *words]))
        assert array.dump().entries == table.entries
