// What the pages of tables share: the entries' names, figures and curves.

const FIGURE_TITLES = Object.fromEntries(
  Object.entries({
    sll_db: "SLL (dB)",
    xpl_db: "XPL (dB)",
    tilt_deg: "Tilt (°)",
    loss_db: "Loss (dB)",
    widening: "Widening",
    beamwidth_deg: "Beamwidth (°)",
    directivity_dbi: "Directivity (dBi)",
    realized_gain_dbi: "Realized gain (dBi)",
    reflection_db: "Reflection (dB)",
    efficiency: "Efficiency",
    axial_ratio_db: "Axial ratio (dB)",
    purity_db: "Purity (dB)",
  }).filter(([key]) => data.entries.some((entry) => key in entry.figures)),
);
const MAX_DOTS = 40;
const NO_POWER_DB = -200;
const NO_VALUE = -32768;

function nameOf({ angle, label }) {
  return angle === null ? label : label === null ? `${angle}°` : `${angle}° (${label})`;
}

function figureText(figures, key) {
  if (!(key in figures)) return "";
  if (figures[key] === null) return "unknown";
  return figures[key] <= NO_POWER_DB ? "none" : formatNumber(figures[key], 2);
}

function bytesOf(base64) {
  return Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));
}

// Decodes an entry's curves, which are stored as 16-bit hundredths of a decibel, and their angles.
// The samples of each are evenly spaced from -90 to 90 degrees.
function curvesOf(entry, count) {
  const view = new DataView(bytesOf(entry.curves).buffer);
  const length = view.byteLength / 2 / count;
  const sample = (at) => (view.getInt16(2 * at, true) === NO_VALUE ? null : view.getInt16(2 * at, true) / 100);
  const curve = (_, number) => Array.from({ length }, (_, i) => sample(number * length + i));
  return [Array.from({ length }, (_, i) => (180 * i) / (length - 1) - 90), ...Array.from({ length: count }, curve)];
}

function levelScale(highest) {
  const top = Math.min(10 * Math.ceil(Math.max(highest, 0) / 10), 40);
  const title = data.isBand ? "Highest level over the band (dB)" : "Level (dB)";
  return { low: -40, high: top, step: top ? 10 : 5, title };
}

// Shows an entry's name, word and figures. `plain` names the word that it is compared with.
function showFigures(index, plain, moreRows = []) {
  const entry = data.entries[index];
  byId("entry").selectedIndex = byId("slider").value = index;
  byId("name").textContent = nameOf(entry);
  byId("word").textContent = entry.word;
  const cells = (key) => [FIGURE_TITLES[key], figureText(entry.figures, key), figureText(entry.uniform, key)];
  const keys = Object.keys(FIGURE_TITLES).filter((key) => key in entry.figures);
  fillTable(byId("figures"), ["", "This word", plain], [...keys.map(cells), ...moreRows]);
  if (data.sweep) drawSweeps(index);
}

function drawSweeps(index) {
  const { ghz: xs, figures, uniform } = data.sweep;
  const x = { ...scaleFor(xs, 5), title: "Frequency (GHz)" };
  byId("frequency").hidden = false;
  byId("sweeps").replaceChildren();
  for (const key of Object.keys(figures)) {
    const both = [
      { xs, ys: uniform[key][index], style: "co uniform" },
      { xs, ys: figures[key][index], style: "co" },
    ];
    const y = { ...scaleFor([...both[0].ys, ...both[1].ys], 5), title: FIGURE_TITLES[key] };
    drawChart(addNode(byId("sweeps"), "div"), 180, x, y, both);
  }
}

// Lists all entries, and draws the page now and whenever its width changes.
function startPage(show, drawOverviews) {
  setUpPicker(data.entries.map(nameOf), data.first, show);
  fillTable(
    byId("all").querySelector("table"),
    ["Entry", "Word", ...Object.values(FIGURE_TITLES)],
    data.entries.map((entry) => [
      nameOf(entry),
      entry.word,
      ...Object.keys(FIGURE_TITLES).map((key) => figureText(entry.figures, key)),
    ]),
  );
  const redraw = () => {
    drawOverviews();
    show(byId("entry").selectedIndex);
  };
  addEventListener("resize", redraw);
  redraw();
}
