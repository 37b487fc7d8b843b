// Fills the page of measured cuts from its data, and follows the user's choice of cut.

const figureText = (value) => (value === null ? "–" : formatNumber(value, 2));

function show(index) {
  const cut = data.cuts[index];
  byId("name").textContent = cut.name;
  byId("word").textContent = cut.word;
  const rows = cut.figures.map((pair, i) => [data.titles[i], ...pair.map(figureText)]);
  fillTable(byId("figures"), ["", data.origin, "Simulated"], rows);
  const widest = cut.lines.some(({ xs }) => xs[0] < -100 || xs.at(-1) > 100) ? 180 : 90;
  const x = { low: -widest, high: widest, step: widest / 3, title: "θ (°)" };
  const y = { low: -40, high: 5, step: 5, title: "Level (dB)" };
  byId("cut").replaceChildren();
  drawChart(byId("cut"), 380, x, y, cut.lines);
  byId("reflection").replaceChildren();
  if (cut.reflection?.xs.length > 1) {
    const band = { ...scaleFor(cut.reflection.xs, 8), title: "Frequency (GHz)" };
    const level = { ...scaleFor([0, ...cut.reflection.ys], 5), title: "S11 (dB)" };
    addNode(byId("reflection"), "h2", {}, "Reflection");
    drawChart(byId("reflection"), 220, band, level, [cut.reflection]);
  }
  showBand(data.bands.find(({ cuts }) => cuts.includes(index)));
}

function showBand(band) {
  byId("band").replaceChildren();
  if (band) addNode(byId("band"), "h2", {}, "Against frequency");
  for (const { title, lines } of band?.charts ?? []) {
    const x = { ...scaleFor(lines.flatMap(({ xs }) => xs), 8), title: "Frequency (GHz)" };
    const y = { ...scaleFor(lines.flatMap(({ ys }) => ys), 4), title };
    drawChart(byId("band"), 180, x, y, lines);
  }
}

for (const node of document.querySelectorAll("[data-origin]")) {
  node.textContent = data.origin + node.dataset.origin;
}

const pairText = ([measured, simulated]) =>
  simulated === null ? figureText(measured) : `${figureText(measured)} / ${figureText(simulated)}`;
fillEntriesTable(
  byId("all").querySelector("table"),
  ["Cut", ...data.titles],
  data.cuts.map((cut) => [cut.name, ...cut.figures.map(pairText)]),
);
setUpPicker(data.cuts.map((cut) => cut.name), 0, show);
