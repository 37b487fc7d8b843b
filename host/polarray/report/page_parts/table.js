// Fills the page of a table from its data, and follows the user's choice of entry.

let overviews = [];

function drawCut(entry) {
  const [xs, co, cross, uniformCo, uniformCross] = curvesOf(entry, 4);
  byId("cut").replaceChildren();
  const cut = drawChart(
    byId("cut"),
    360,
    { low: -90, high: 90, step: 30, title: "θ (°)" },
    levelScale(entry.figures.xpl_db),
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

function show(index) {
  const entry = data.entries[index];
  showFigures(index, "Uniform");
  drawCut(entry);
  drawElements(byId("elements"), data, entry);
  for (const overview of overviews) overview.mark(entry.wanted);
}

byId("elements-key").textContent =
  "Arrows: each element's direction, with 0° to the right and 90° up. Dashes: the wanted " +
  (data.drive ? "polarization. Yellow: diodes that conduct." : "polarization.");
startPage(show, drawOverviews);
