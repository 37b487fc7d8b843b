// Fills the page of a table from its data, and follows the user's choice of entry.

const FIGURE_TITLES = {
  sll_db: "SLL (dB)",
  xpl_db: "XPL (dB)",
  tilt_deg: "Tilt (°)",
  loss_db: "Loss (dB)",
  widening: "Widening",
  beamwidth_deg: "Beamwidth (°)",
  directivity_dbi: "Directivity (dBi)",
};
if ("reflection_db" in data.entries[0].figures) {
  Object.assign(FIGURE_TITLES, {
    realized_gain_dbi: "Realized gain (dBi)",
    reflection_db: "Reflection (dB)",
    efficiency: "Efficiency",
    axial_ratio_db: "Axial ratio (dB)",
  });
}
const MAX_DOTS = 40;
const NO_POWER_DB = -200;
let overviews = [];

function nameOf({ angle, label }) {
  return angle === null ? label : label === null ? `${angle}°` : `${angle}° (${label})`;
}

function figureText(figures, key) {
  if (figures[key] === null) return "unknown";
  return figures[key] <= NO_POWER_DB ? "none" : formatNumber(figures[key], 2);
}

// Decodes an entry's four curves, which are stored as 16-bit hundredths of a decibel.
// The samples of each are evenly spaced from -90 to 90 degrees.
function curvesOf(entry) {
  const view = new DataView(Uint8Array.from(atob(entry.curves), (c) => c.charCodeAt(0)).buffer);
  const length = view.byteLength / 8;
  return [0, 1, 2, 3].map((curve) =>
    Array.from({ length }, (_, i) => view.getInt16(2 * (curve * length + i), true) / 100),
  );
}

function drawCut(entry) {
  const [co, cross, uniformCo, uniformCross] = curvesOf(entry);
  const xs = co.map((_, i) => (180 * i) / (co.length - 1) - 90);
  const top = Math.min(10 * Math.ceil(Math.max(entry.figures.xpl_db, 0) / 10), 40);
  const level = data.isBand ? "Highest level over the band (dB)" : "Level (dB)";
  byId("cut").replaceChildren();
  const cut = drawChart(
    byId("cut"),
    360,
    { low: -90, high: 90, step: 30, title: "θ (°)" },
    { low: -40, high: top, step: top ? 10 : 5, title: level },
    [
      { xs, ys: uniformCo, style: "co uniform" },
      { xs, ys: uniformCross, style: "cross uniform" },
      { xs, ys: co, style: "co" },
      { xs, ys: cross, style: "cross" },
    ],
  );
  byId("readout").textContent = "Point at the plot to read its levels.";
  cut.on("pointermove", (theta) => {
    const i = nearestIndex(xs, theta);
    const at = (curve) => `${formatNumber(curve[i], 1)} dB`;
    cut.mark(xs[i]);
    byId("readout").textContent =
      `θ = ${formatNumber(xs[i], 2)}°: co ${at(co)}, cross ${at(cross)}; ` +
      `uniform ${at(uniformCo)} and ${at(uniformCross)}`;
  });
}

function drawOverviews() {
  const entries = [...data.entries].sort((a, b) => a.wanted - b.wanted);
  const xs = entries.map((entry) => entry.wanted);
  const x = { low: 0, high: 180, step: 30, title: "Polarization (°)" };
  const line = (whose, key, style) => ({ xs, ys: entries.map((e) => e[whose][key]), style });
  const hasDots = entries.length <= MAX_DOTS;
  const levels = [
    line("uniform", "sll_db", "co uniform"),
    line("uniform", "xpl_db", "cross uniform"),
    line("figures", "sll_db", "co"),
    line("figures", "xpl_db", "cross"),
  ];
  // A word with no cross-polar field at all would squeeze the other curves, so the scale has a floor.
  const worsts = entries.map(({ figures }) => Math.max(figures.sll_db, figures.xpl_db));
  const floor = worsts.reduce((a, b) => Math.min(a, b)) - 4;
  const shown = levels.flatMap(({ ys }) => ys.map((level) => Math.max(level, floor)));
  byId("levels").replaceChildren();
  byId("others").replaceChildren();
  const y = { ...scaleFor(shown, 7), title: "Level (dB)" };
  overviews = [drawChart(byId("levels"), 280, x, y, levels, hasDots)];
  for (const key of Object.keys(FIGURE_TITLES)) {
    if (["sll_db", "xpl_db", "beamwidth_deg"].includes(key)) continue;
    const both = [line("uniform", key, "co uniform"), line("figures", key, "co")];
    if (both.some(({ ys }) => ys.includes(null))) continue;
    const scale = { ...scaleFor([...both[0].ys, ...both[1].ys], 5), title: FIGURE_TITLES[key] };
    overviews.push(drawChart(addNode(byId("others"), "div"), 160, x, scale, both, hasDots));
  }
  for (const overview of overviews) {
    overview.on("click", (angle) => show(data.entries.indexOf(entries[nearestIndex(xs, angle)])));
  }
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

function show(index) {
  const entry = data.entries[index];
  byId("entry").selectedIndex = byId("slider").value = index;
  byId("name").textContent = nameOf(entry);
  byId("word").textContent = entry.word;
  const cells = (key) => [FIGURE_TITLES[key], figureText(entry.figures, key), figureText(entry.uniform, key)];
  fillTable(byId("figures"), ["", "This word", "Uniform"], Object.keys(FIGURE_TITLES).map(cells));
  drawCut(entry);
  if (data.sweep) drawSweeps(index);
  drawElements(byId("elements"), data, entry);
  for (const overview of overviews) overview.mark(entry.wanted);
}

function redraw() {
  drawOverviews();
  show(byId("entry").selectedIndex);
}

setUpPicker(data.entries.map(nameOf), data.first, show);
byId("elements-key").textContent =
  "Arrows: each element's direction, with 0° to the right and 90° up. Dashes: the wanted " +
  (data.drive ? "polarization. Yellow: diodes that conduct." : "polarization.");
fillTable(
  byId("all").querySelector("table"),
  ["Entry", "Word", ...Object.values(FIGURE_TITLES)],
  data.entries.map((entry) => [
    nameOf(entry),
    entry.word,
    ...Object.keys(FIGURE_TITLES).map((key) => figureText(entry.figures, key)),
  ]),
);
addEventListener("resize", redraw);
redraw();
