"""The HTML report in Chromium, with no network."""

import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import paper
import switched_wires as wires
from pages import drawn, figures, layout_faults
from plain_plane import RHCP_2_BITS, Plane, uv
from polarray import (
    AntennaArray,
    Entry,
    InputError,
    PolarrayWarning,
    Table,
    compare,
    synthesize,
    write_report,
)
from polarray.report.measured_plot import measured_plot
from reference import PAPER_FIGURES, Model

pytestmark = pytest.mark.xdist_group("chromium")

LABELS = [
    "<script>hit=1</script>",
    "</script><b>x",
    "<img src=x onerror=hit>",
    "<!--$title&amp;\"'",
]


@pytest.fixture
def opened(browser, tmp_path):
    """Writes a report and opens it. It may ask for no other file, and raise no error."""
    page, path, troubles = browser.new_page(offline=True), tmp_path / "report.html", []
    page.on(
        "request",
        lambda request: (
            not request.url.startswith((path.as_uri(), "data:")) and troubles.append(request)
        ),
    )
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: troubles.append(message.text))

    def open_report(table, array=None, **options):
        if hasattr(table, "results"):
            table.write(path)
        elif hasattr(table, "beams"):
            table.write(tmp_path)
        else:
            write_report(table, path, array, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert troubles == []


def test_picking_an_angle_shows_its_figures_cuts_directions_and_diodes(opened):
    page = opened("paper")
    page.select_option("#entry", label="30°")
    assert page.text_content("#word") == "0x2F11211121214E40"
    assert figures(page, 2) == pytest.approx(PAPER_FIGURES[1][2], abs=0.03)
    assert figures(page, 3) == pytest.approx(PAPER_FIGURES[5][2], abs=0.03)

    for word, kind in ((paper.WORDS[30], ":not(.uniform)"), (0x1111111111111111, ".uniform")):
        theta_deg, co_db = drawn(page, f"#cut polyline.co{kind}")
        _, cross_db = drawn(page, f"#cut polyline.cross{kind}")
        f_theta, f_phi = Model().field(word, np.radians(theta_deg), 0)
        levels = abs(np.array([f_theta * 3**0.5 + f_phi, f_phi * 3**0.5 - f_theta]))
        assert 10 ** (np.array([co_db, cross_db]) / 20) == pytest.approx(
            levels / levels.max(), abs=0.004
        )

    turns = page.locator(".arrow").evaluate_all(
        "all => all.map(a => Math.atan2(-a.getCTM().b, a.getCTM().a) * 180 / Math.PI)"
    )
    assert turns == pytest.approx(paper.ANGLES[30], abs=0.01)
    lit = page.locator("#elements svg").evaluate_all(
        "all => all.map(svg => [...svg.querySelectorAll('.lit')].map("
        "d => Math.atan2(-d.cy.baseVal.value, d.cx.baseVal.value) * 8 / Math.PI))"
    )
    diodes = [sum(1 << round(at - 0.5) % 16 for at in ring) for ring in lit]
    assert diodes == paper.diodes(paper.WORDS[30])
    middles_deg = np.angle(np.exp(1j * np.pi / 8 * np.array(lit)).sum(axis=1), deg=True)
    assert middles_deg == pytest.approx(paper.ANGLES[30], abs=0.01)


def test_a_codebooks_page_has_its_map_cuts_elements_and_scan(opened):
    keys = {"elements": 20, "rows": 4, "states": RHCP_2_BITS, "dead": [2]}
    array, plane, thetas_deg = AntennaArray.of(**keys), Plane(**keys), [-30, 10, 25]
    words = [
        (-np.angle(plane.paths(uv(theta_deg, 60))[0], True) / 90).round().astype(int) % 4
        for theta_deg in thetas_deg
    ]
    pairs = zip(words, thetas_deg, strict=True)
    table = Table(
        [Entry(array.word_format.pack(x.tolist()), label=f"rhcp {t}@60") for x, t in pairs]
    )
    page = opened(table, array)
    page.select_option("#entry", label="rhcp 25@60")
    assert figures(page, 2, 1) == pytest.approx(
        [plane.figures(words[2], "rhcp", (25, 60))["sll_db"]], abs=0.1
    )
    assert "rhcp" in page.text_content("#figures tr:last-child")

    theta_deg, co_db = drawn(page, "#cuts > div:first-child polyline.co:not(.uniform)")
    true = plane.powers(words[2], "rhcp", [*uv(theta_deg, 60), uv(25, 60)])[0] ** 0.5
    assert 10 ** (co_db / 20) == pytest.approx(true[:-1] / true[-1], abs=0.01)
    assert page.locator(".polar").count() == 2

    box, at = page.locator("#maps image").first.bounding_box(), uv(25, 60)
    page.mouse.move(
        box["x"] + box["width"] * (1 + at.real) / 2, box["y"] + box["height"] * (1 - at.imag) / 2
    )
    read = re.findall(r"[\d.]+", page.text_content("#readout"))[:3]
    assert list(map(float, read)) == pytest.approx([25, 60, 0], abs=2)

    places = page.locator(".cell").evaluate_all(
        "all => all.map(g => g.transform.baseVal[0].matrix).map(m => [m.e, -m.f])"
    )
    places = np.subtract(places, np.mean(places, axis=0))
    assert places / places.max() == pytest.approx(
        plane.places[:, :2] / plane.places.max(), abs=1e-5
    )
    assert page.locator(".cell.dead").count() == 1
    scan_deg, dbi = drawn(page, "#others > div:first-child polyline.co:not(.uniform)")
    true_dbi = [
        plane.directivity_dbi(x, "rhcp", (t, 60)) for x, t in zip(words, thetas_deg, strict=True)
    ]
    assert [*scan_deg, *dbi] == pytest.approx(thetas_deg + true_dbi, abs=0.05)
    assert layout_faults(page) == []


def test_diode_ports_add_curves_against_frequency_and_faulty_diodes(opened, tmp_path):
    profile = wires.export(tmp_path / "wires", 2, ghz=(4.8, 4.9, 5.0, 5.1, 5.2))
    array = AntennaArray.of(profile, diode_dead=[[1, 0]])
    page = opened(Table([Entry(0b0110, 60)]), array)
    nec = wires.loaded([1, 2], 60, 4.9, dead=[(1, 0)])
    for chart, key in ((1, "realized_gain_dbi"), (2, "reflection_db")):
        ghz, values = drawn(page, f"#sweeps div:nth-child({chart}) polyline.co:not(.uniform)")
        assert np.interp(4.9, ghz, values) == pytest.approx(nec[key], abs=0.05)
    assert "Realized gain (dBi)" in page.text_content("#figures")
    assert page.locator(".lit").count() == 3 + 2


def test_the_figures_across_angles_are_drawn_and_lead_to_their_entries(opened):
    page = opened("paper", angle_deg=45)
    assert page.text_content("#name") == "45°"
    angles_deg, sll_db = drawn(page, "#levels polyline.co:not(.uniform)")
    assert angles_deg == pytest.approx(list(paper.WORDS), abs=0.05)
    assert sll_db == pytest.approx([row[2][0] for row in PAPER_FIGURES[:5]], abs=0.04)
    page.click("#levels svg", position={"x": 1000, "y": 50})
    assert page.text_content("#name") == "90°"
    page.press("#slider", "ArrowLeft")
    assert (page.text_content("#name"), page.input_value("#entry")) == ("60°", "60°")
    page.hover("#cut > svg", position={"x": 300, "y": 100})
    assert page.text_content("#readout").startswith("θ = -")


def test_labels_and_the_files_name_stay_text(opened):
    source = "<script>hit=1<b>$data.csv"
    page = opened(Table([Entry(n, label=label) for n, label in enumerate(LABELS)], source=source))
    assert page.locator("option").all_text_contents() == LABELS
    assert page.locator("#all td:first-child").all_text_contents() == LABELS
    for index, label in enumerate(LABELS):
        page.select_option("#entry", index=index)
        assert page.text_content("#name") == label
    assert (page.text_content("h1"), page.title()) == (source, f"{source} · polarray")
    assert page.evaluate("[window.hit, document.scripts.length, document.images.length]") == [
        None,
        2,
        0,
    ]


def test_faults_are_marked_and_states_that_no_ring_gives_have_no_diodes(opened):
    array = AntennaArray.of(elements=3, states=[0, 10.3, 77], dead=[1], stuck={3: 2})
    page = opened(Table([Entry(0b000100, 40)]), array, band_ghz=(4.8, 5.2))
    assert page.locator("figcaption").all_text_contents() == ["1dead", "210.3°", "377° stuck"]
    assert page.locator(".diode").count() == 0
    assert "over the band" in page.text_content("#cut")


def test_a_page_that_would_be_too_large_is_refused(tmp_path):
    with pytest.raises(InputError, match="a page holds up to 9,888 entries"):
        write_report(Table([Entry(0, 0)] * 10_000), tmp_path / "large.html")


@pytest.mark.filterwarnings("ignore:a cut runs only")
def test_measured_cuts_are_drawn_over_the_simulated_ones(opened, saved):
    rows = [
        f"{label},{paper.WORDS[angle]:#x},{angle},{theta},{-30 - abs(theta) / 3 - angle / 10}"
        for label, angle in zip(LABELS, (30, 45), strict=False)
        for theta in (-60, 0, 30)
    ]
    page = opened(
        found := compare(saved("\n".join(["label,word,angle_deg,theta_deg,co_db", *rows])))
    )
    page.select_option("#entry", index=1)
    assert page.locator("#name").text_content() == f"45° ({LABELS[1]}), 5 GHz"
    measured = drawn(page, "#cut .curve.co:not(.wide)")
    assert np.ravel(measured) == pytest.approx([-60, 0, 30, -20, 0, -10], abs=0.1)
    theta_deg, level_db = drawn(page, "#cut .curve.cross.wide")
    assert (len(theta_deg) > 360, max(level_db)) == (True, pytest.approx(-19.01, abs=0.1))
    assert page.locator("#all td").first.text_content() == f"30° ({LABELS[0]}), 5 GHz"
    widths = page.locator("#cut .curve.co").evaluate_all(
        "all => all.map(x => parseFloat(getComputedStyle(x).strokeWidth))"
    )
    plotted = {x.get_label(): x.get_linewidth() for x in measured_plot(found).axes[0].lines}
    assert widths[0] > 3 * widths[1] and plotted["Simulated, co"] > 3 * plotted["Measured, co"]
    assert layout_faults(page) == []


def test_a_measured_curve_breaks_at_a_gap_but_not_where_its_steps_grow(opened, saved):
    left, right = [*range(-90, -20, 10), *range(-20, 10)], [*range(25, 41), *range(50, 91, 10)]
    rows = [f"0x0,0,{theta},{-abs(theta) / 3}" for theta in left + right]
    with pytest.warns(PolarrayWarning, match="no readings from"):
        found = compare(saved("\n".join(["word,angle_deg,theta_deg,co_db", *rows])))
    curves = opened(found).locator("#cut .curve.co:not(.wide)").all()
    assert [len(x.get_attribute("points").split()) for x in curves] == [len(left), len(right)]
    plotted = measured_plot(found).axes[0].lines[0].get_xdata()
    assert plotted == pytest.approx([*left, np.nan, *right], nan_ok=True)


def test_virtual_readings_are_called_so_and_a_band_gets_its_charts(opened, saved):
    rows = [
        f"{ghz},{theta},{ghz - abs(theta) / 3},Virtual chamber"
        for ghz in (4, 5, 6)
        for theta in range(-90, 91, 5)
    ]
    path = saved("\n".join(["frequency_ghz,theta_deg,co_dbi,origin", *rows]))
    with pytest.warns(PolarrayWarning):
        page = opened(compare(path))
    assert "easured" not in page.inner_text("body")
    assert "Virtual chamber, co" in page.inner_text("body")
    assert page.locator("#band svg").first.text_content().count("Gain (dBi)") == 1
    assert len(page.locator("#band .curve.co").first.get_attribute("points").split()) == 3


def test_a_synthesis_shows_its_figures_and_pictures_and_names_stay_text(opened, saved):
    spec = "[array]\nlayout = 'grid'\nelements = [4, 4]\nfrequency_ghz = 5\n[errors]\ngain_db = 1\n"
    spec += f"trials = 2\n[[beam]]\nname = '{LABELS[1]}'\ntheta_deg = 0\n"
    spec += "tilt_deg = 30\nmax_sll_db = -90"
    made = synthesize(saved(spec, "<b>.toml"), effort=0.05)
    page = opened(made)
    assert page.locator("h1").text_content() == "<b>.toml"
    name, sll_db = page.locator("#all td").all_text_contents()[:2]
    assert (name, float(sll_db)) == (
        LABELS[1],
        round(made.beams[0].figures["sll_db"], 2),
    )
    assert "over its limit of -90" in page.text_content(".short")
    assert page.locator("h3").last.text_content().startswith("With errors of 1 dB")
    assert not re.search(r"\b[a-z]+_(db|dbi|deg)\b", page.inner_text("body"))
    cells = page.locator(".limits td").all_text_contents()
    assert cells[:2] == ["Sidelobe level, SLL (dB)", "Missed"] and "main lobe" in cells[5]
    result, limit, margin = map(float, cells[2:5])
    assert (result, limit, margin) == (float(sll_db), -90, pytest.approx(-90 - result, abs=0.011))
    assert "SLL, the sidelobe level, is" in page.inner_text("footer")

    limit_deg, limit_db = drawn(page, ".charts polyline.limit:not(.wide)")
    lobe_deg, _ = drawn(page, ".charts polygon.area")
    assert limit_db == pytest.approx(-90, abs=0.2)
    assert limit_deg[0] < limit_deg[-1] < min(lobe_deg) < 0 < max(lobe_deg) < 60
    legend = " ".join(page.locator(".charts .legend").all_inner_texts())
    assert "Limit, -90 dB" in legend and "Main-lobe region" in legend
    assert page.locator(".charts .bar").first.text_content().endswith("Level (dB)")
    assert layout_faults(page) == []


def test_the_address_holds_the_choice_and_back_returns_to_it(opened):
    page = opened("paper", angle_deg=30)
    page.select_option("#entry", label="90°")
    address = page.url
    for leave_and_return in (page.go_back, lambda: page.goto(address)):
        page.goto("about:blank")
        leave_and_return()
        assert (page.input_value("#entry"), page.text_content("#name")) == ("90°", "90°")
        assert int(page.text_content("#word"), 16) == paper.WORDS[90]
        assert figures(page, 2) == pytest.approx(PAPER_FIGURES[4][2], abs=0.03)


def test_the_worst_entry_is_named_and_the_table_sorts_and_selects(opened):
    page = opened("paper")
    levels = {row[0]: max(row[2][:2]) for row in PAPER_FIGURES[:5]}
    worst = max(levels, key=levels.get)
    assert page.text_content("#worst").startswith(f"The worst entry is {worst}°")
    assert page.locator("#levels .dot.worst").count() == 1
    page.click("#all summary")
    assert page.text_content("#all tr.worst td") == f"{worst}°"
    page.click("#all th >> text=SLL (dB)")
    by_sll = [f"{row[0]}°" for row in sorted(PAPER_FIGURES[:5], key=lambda row: row[2][0])]
    assert page.locator("#all td:first-child").all_text_contents() == by_sll
    page.locator("#all td:last-child").first.click()
    assert page.text_content("#name") == by_sll[0]
    assert layout_faults(page) == []


def test_the_uniform_arrays_spikes_leave_the_levels_readable(opened):
    page = opened("default")
    ticks = [float(x) for x in page.locator("#levels text.left").all_text_contents()]
    assert max(ticks) - min(ticks) < 4 and min(ticks) < -18.5


def test_each_plot_saves_as_svg_png_and_csv(opened):
    page = opened("paper", angle_deg=30)
    page.emulate_media(color_scheme="dark")
    assert page.locator(".saving").count() == page.locator(":not(figure, svg) > svg").count() > 5

    def saved_as(kind):
        with page.expect_download() as download:
            page.click(f"#cut >> text={kind}")
        assert download.value.suggested_filename.endswith(f"-30.{kind.lower()}")
        return download.value.path()

    texts = [x.text for x in ElementTree.parse(saved_as("SVG")).iter() if x.text]
    assert {"Co-polar", "Uniform, cross", "Level (dB)", "-40"} <= set(texts)
    pixels = imread(saved_as("PNG"), "png")[..., :3]
    assert pixels.shape[1] >= 1200 and np.median(pixels) == 1
    assert (
        abs(255 * pixels - [11, 98, 164]).max(axis=-1) < 3
    ).sum() > 1000  # the light page's blue
    rows = list(csv.reader(saved_as("CSV").read_text("utf-8-sig").splitlines()))
    cross_db = [float(row[2]) for row in rows if row[0] == "Cross-polar"]
    assert max(cross_db) == pytest.approx(PAPER_FIGURES[1][2][1], abs=0.05)
    assert "−" not in page.inner_text("body")


def test_a_tap_reads_a_plot(browser, tmp_path):
    write_report("paper", tmp_path / "page.html")
    page = browser.new_page(has_touch=True, is_mobile=True, viewport={"width": 390, "height": 800})
    page.goto((tmp_path / "page.html").as_uri())
    page.tap("#cut > svg", position={"x": 100, "y": 100})
    assert page.text_content("#readout").startswith("θ = -")
    page.close()
