import shutil

import pytest

from boards import running
from polarray import VirtualBoard


@pytest.fixture
def stepped():
    with running() as pair:
        yield pair


@pytest.fixture
def board(stepped):
    """The default board, on simulated time."""
    return stepped[0]


@pytest.fixture
def array(stepped):
    return stepped[1]


@pytest.fixture
def live_board(monkeypatch):
    """The default board on a pseudo-terminal, which commands find through POLARRAY_PORT."""
    with VirtualBoard() as board:
        monkeypatch.setenv("POLARRAY_PORT", board.port)
        yield board


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    assert shutil.which("chromium"), "Chromium is missing: ./run test installs it"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))
