"""The panel in Chromium, on the virtual board."""

import json
import os
import signal
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import paper
from boards import design_of
from pages import drawn, figures, layout_faults
from plain_plane import Plane, uv
from polarray import Entry, Table, VirtualBoard, connect
from reference import PAPER_FIGURES, Model
from shell import panel, polarray, running, sim

pytestmark = pytest.mark.xdist_group("panel")
expect.set_options(timeout=60_000)

MARKUP = "<img src=x onerror=hit>"


@pytest.fixture(scope="module")
def server():
    with VirtualBoard() as board, panel("--port", board.port, "--scpi", "0") as process:
        process.board, process.resource = board, process.stdout.readline()
        yield process


@pytest.fixture
def opened(browser):
    """Opens a tab. It may ask no other server for anything, and raise no error."""
    context, troubles = browser.new_context(has_touch=True), []

    def open_tab(url):
        page, own = context.new_page(), ("data:", "blob:", url.partition("?")[0])
        page.on("request", lambda x: x.url.startswith(own) or troubles.append(x.url))
        page.on("pageerror", lambda error: troubles.append(error))
        page.goto(url)
        expect(page.locator("#link")).to_have_text("Connected")
        return page

    yield open_tab
    context.close()
    assert troubles == []


@pytest.fixture
def page(server, opened):
    with connect(server.board.port) as array:
        array.load("paper")
        array.off()
    page = opened(server.url)
    shows(page, "Outputs off")
    expect(page.locator("#entries button")).to_have_count(5)
    return page


def shows(page, name):
    expect(page.locator("#name")).to_have_text(name)


def predicted(page):
    expect(page.locator("#pattern-note")).to_contain_text("Judged for")


def dial_point(page, angle_deg, which="#dial"):
    box, turn = page.locator(which).bounding_box(), np.exp(1j * np.radians(angle_deg))
    reach = box["width"] / 4
    return box["x"] + 2 * reach + reach * turn.real, box["y"] + box[
        "height"
    ] / 2 - reach * turn.imag


def test_the_dial_reaches_the_pins_and_the_page_shows_the_words_pattern(server, page):
    assert page.locator(".arrow, .lit").count() == 0
    page.mouse.click(*dial_point(page, 212))
    shows(page, "30°")
    assert server.board.diodes == paper.diodes(paper.WORDS[30])
    assert page.locator(".lit").count() == sum(x.bit_count() for x in server.board.diodes)
    predicted(page)
    assert figures(page, 2) == pytest.approx(PAPER_FIGURES[1][2], abs=0.03)
    assert layout_faults(page) == []
    page.touchscreen.tap(*dial_point(page, 88))
    shows(page, "90°")
    page.click("#off")
    shows(page, "Outputs off")
    assert server.board.diodes == [0] * 16 and page.is_hidden("#pattern")


def test_clicking_an_element_turns_it_and_the_pattern_follows(server, page):
    page.click("#elements figure >> nth=2")
    expect(page.locator("#notice")).to_contain_text("the outputs are off")
    page.click("#entries >> text=30°")
    shows(page, "30°")
    page.click("#elements figure >> nth=2")
    shows(page, "A word outside the table")
    word = paper.WORDS[30] + (1 << 4 * 13)  # element 1 is the first digit
    assert server.board.diodes == paper.diodes(word)
    predicted(page)
    theta_deg, co_db = drawn(page, "#cut polyline.co:not(.uniform)")
    f_theta, f_phi = Model().field(word, np.radians(theta_deg), 0)
    true = abs(f_theta * 3**0.5 + f_phi)
    assert 10 ** (co_db / 20) == pytest.approx(true / true.max(), abs=0.004)
    page.click("#elements figure >> nth=2", modifiers=["Shift"])
    shows(page, "30°")


def test_the_keyboard_does_it_all(server, page):
    for target, key, name in (
        ("#dial", "Home", "0°"),
        ("#dial", "ArrowLeft", "90°"),
        ("#elements figure >> nth=0", "Enter", "A word outside the table"),
        ("#elements figure >> nth=0", "Shift+Enter", "90°"),
        ("#dial", "Escape", "Outputs off"),
    ):
        page.press(target, key)
        shows(page, name)
    page.fill("#search", "45")
    assert page.locator("#entries button").count() == 1
    page.press("#search", "Enter")
    shows(page, "45°")
    assert server.board.diodes == paper.diodes(paper.WORDS[45])


def test_a_shell_scpi_and_another_tab_all_reach_the_page(server, page, opened):
    polarray("set", 60, "--port", server.board.port)
    shows(page, "60°")
    with socket.create_connection(server.resource.split("::")[1:3]) as client:
        client.sendall(b"POL 45\n")
        shows(page, "45°")
    other = opened(server.url)
    shows(other, "45°")
    other.click("#entries >> text=90°")
    shows(page, "90°")
    assert (
        json.loads(polarray("status", "--json", "--port", server.board.port).out)["angle_deg"] == 90
    )


def test_nothing_unconfirmed_is_shown_and_a_drag_builds_no_queue(server, page):
    page.click("#entries >> text=0° >> nth=0")
    shows(page, "0°")
    before = len(server.board.changes)
    server.send_signal(signal.SIGSTOP)
    try:
        page.mouse.move(*dial_point(page, 30))
        page.mouse.down()
        for angle_deg in (45, 60, 90, 60, 45, 30, 45, 60):
            page.mouse.move(*dial_point(page, angle_deg))
        page.mouse.up()
        assert page.text_content("#name") in ("0°", "State unknown")
        shows(page, "State unknown")
    finally:
        server.send_signal(signal.SIGCONT)
    shows(page, "60°")
    reached = [change.diodes for change in server.board.changes[before:]]
    assert reached == [paper.diodes(paper.WORDS[angle]) for angle in (30, 60)]


def test_a_table_loads_downloads_and_saves_and_its_text_stays_text(server, page):
    def upload(text):
        file = {"name": f"{MARKUP}.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.set_input_files("#file", file)

    upload("label;word\nfine;0x1\nbad;0xZZ\n")
    expect(page.locator("#notice")).to_contain_text(f"{MARKUP}.csv, line 3")
    upload("x" * 4_000_001)
    expect(page.locator("#notice")).to_contain_text("larger than the limit")
    assert page.locator("#entries button").count() == 5
    upload(f"label;word\n{MARKUP};{paper.WORDS[45]:#x}\n")
    expect(page.locator("#notice")).to_contain_text(f"Loaded 1 entry from {MARKUP}.csv")
    page.click("#entries button")
    shows(page, MARKUP)
    assert page.evaluate("[window.hit, document.images.length]") == [None, 0]
    with page.expect_download() as download:
        page.click("#download")
    assert list(Table.read(download.value.path())) == [Entry(paper.WORDS[45], label=MARKUP)]
    page.check("#wake")
    page.click("#save")
    expect(page.locator("#saved")).to_have_text("This table is the one in the flash.")
    with connect(server.board.port) as array:
        assert array.status().power_up_entry == 0
    page.select_option("#bundled", "ring-slot")
    page.click("#load")
    expect(page.locator("#foreign")).to_contain_text("made for another array")
    page.fill("#new-polarization", "30")
    page.click("#start-search")
    outcome = page.locator("#search-text")
    expect(outcome).to_contain_text("not for the table's", timeout=300_000)
    expect(outcome).to_contain_text(f"replaces the word 0x{Table.read('ring-slot')[30].word:016X}")
    expect(page.locator("#foreign")).to_contain_text("element = ring-slot")
    polarray("load", "paper", "--port", server.board.port)
    expect(page.locator("#foreign")).to_be_empty()


def test_a_new_angle_is_optimized_and_joins_the_table(server, page):
    page.fill("#new-polarization", "37,0")
    page.click("#start-search")
    page.click("#use-found", timeout=300_000)
    shows(page, "37°")
    predicted(page)
    assert max(figures(page, 2, 2)) < -18.4  # as for every word of the default table
    with connect(server.board.port) as array:
        assert [entry.angle_deg for entry in array.dump()] == [0, 30, 37, 45, 60, 90]
    page.fill("#new-polarization", "sideways")
    page.click("#start-search")
    expect(page.locator("#notice")).to_contain_text("'sideways'")


def test_a_sweep_starts_and_stops(server, page):
    before = len(server.board.changes)
    page.fill("#period", "0.5")
    page.click("#start-sweep")
    expect(page.locator("#sweep-text")).to_have_text("Sweep done, at step 5.")
    assert [x.diodes for x in server.board.changes[before:]] == list(
        map(paper.diodes, paper.WORDS.values())
    )
    page.check("#repeat")
    page.click("#start-sweep")
    expect(page.locator("#sweep-text")).to_contain_text("running")
    page.click("#stop")
    expect(page.locator("#sweep-text")).to_contain_text("stopped")


def test_a_silent_board_is_shown_as_lost_and_comes_back(server, page):
    page.click("#entries >> text=30°")
    shows(page, "30°")
    os.kill(server.board.pid, signal.SIGSTOP)
    try:
        expect(page.locator("#link")).to_contain_text(server.board.port)
        assert page.text_content("#name") == "State unknown" and page.text_content("#word") == ""
        assert page.locator(".arrow, [aria-current=true]").count() == 0
    finally:
        os.kill(server.board.pid, signal.SIGCONT)
    shows(page, "30°")


def test_the_page_outlasts_a_pulled_cable_and_a_restart_of_the_server(opened, monkeypatch):
    monkeypatch.setenv("POLARRAY_PANEL_TOKEN", "the-same-for-both-starts")
    with sim() as first, panel("--port", "sim") as server:
        page, address = opened(server.url), urlsplit(server.url).netloc
        polarray("set", 30, "--port", "sim")
        shows(page, "30°")
        first.terminate()
        first.wait()
        shows(page, "State unknown")
        with sim("--profile", "fast", "--fault", "stuck-high:5"):
            shows(page, "Outputs off")
            page.click("#entries button >> nth=3")
            expect(page.locator("#faults")).to_contain_text("Data stuck high")
            assert page.text_content("#name") == "Outputs off"
    expect(page.locator("#link")).to_contain_text("can't be reached")
    with panel("--port", "sim", listen=address):  # with a temporary board, which a shell finds too
        polarray("set", 45, "--port", "sim")
        shows(page, "45°")
    monkeypatch.delenv("POLARRAY_PANEL_TOKEN")
    with panel("--port", "sim", listen=address):
        expect(page.locator("#link")).to_contain_text("another token")


def test_the_live_reading_follows_the_word(opened, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = ("--port", "sim", "--instruments", "virtual-chamber.toml")
    with running("chamber"), panel(*flags) as server:
        page = opened(server.url)
        expect(page.locator("#meter-note")).to_contain_text("Virtual chamber, 5 GHz")
        off_db = float(page.text_content("#level").split()[0])
        page.click("#entries button >> nth=0")
        page.wait_for_function(f"() => parseFloat(byId('level').textContent) > {off_db + 20}")


@pytest.mark.soak
def test_a_surface_is_steered_on_the_map_of_directions(opened):
    keys = {"elements": 256, "rows": 16, "states": [0, 180], "spacing_mm": 30}
    profile = "[antenna]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
    profile = design_of(profile + "[drive]\nlines = 1\ntable = [[], [0]]").profile
    plane = Plane(**keys)
    states = {phi: (plane.paths(uv(30, phi))[0].real < 0).astype(int).tolist() for phi in (0, 90)}
    entries = [Entry(profile.word_format.pack(x), label=f"0 30@{phi}") for phi, x in states.items()]
    with VirtualBoard(profile, Table(entries)) as board, panel("--port", board.port) as server:
        page = opened(server.url)
        assert page.is_hidden("#dial")
        page.mouse.click(*dial_point(page, 80, "#directions"))
        shows(page, "0 30@90")
        assert board.diodes == states[90]
        predicted(page)
        assert layout_faults(page) == []
        page.click(".cell >> nth=17")
        shows(page, "A word outside the table")
        assert np.flatnonzero(np.subtract(board.diodes, states[90])) == [17]
