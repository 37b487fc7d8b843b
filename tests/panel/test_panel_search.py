"""What the panel does with the word that a search has found."""

import json
import threading
from types import SimpleNamespace

import pytest

from polarray import Table, connect
from polarray.panel import requests
from polarray.panel.panel import Panel


@pytest.fixture
def holder(live_board):
    with connect() as array:
        array.load("paper")
        yield SimpleNamespace(lock=threading.RLock(), board=lambda: array)


def outcome(panel):
    """Waits for the search's end, and returns what the pages are then told."""
    panel.bulletin.readers.append((news := threading.Event()).set)
    while news.wait():
        news.clear()
        messages = [json.loads(text) for _, text in panel.bulletin.since(0)]
        (search,) = (x["content"] for x in messages if x["topic"] == "search")
        if "share" not in search:
            return search


def test_a_word_does_not_join_a_table_that_came_during_its_search(holder):
    with Panel(holder, None, None) as panel:
        with holder.lock:
            panel.do(requests.Optimize("37.5", ""))
            panel.do(requests.Load("default"))
        assert "the table changed during the search. Its word is 0x" in outcome(panel)["text"]
    assert list(holder.board().dump()) == list(Table.read("default"))


@pytest.mark.soak
@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
def test_a_beam_that_the_array_can_not_give_comes_with_the_optimizers_warning(holder):
    with Panel(holder, None, None) as panel:
        panel.do(requests.Optimize("rhcp", ""))
        assert "rhcp: the states allow a purity of only 0.0 dB." in outcome(panel)["notes"]
