// Fills the page of a table from its data, and follows the user's choice of entry.

let overviews = [];

function drawOverviews() {
  const entries = [...data.entries].sort((a, b) => a.wanted - b.wanted);
  const xs = entries.map((entry) => entry.wanted);
  const x = { low: 0, high: 180, step: 30, title: "Polarization (°)" };
  const line = (whose, key, style, name) => ({ xs, ys: entries.map((e) => e[whose][key]), style, name });
  const options = { hasDots: entries.length <= MAX_DOTS };
  const levels = [line("figures", "sll_db", "co", "SLL"), line("figures", "xpl_db", "cross", "XPL")];
  // A word with no cross-polar field at all would squeeze the other curves, so the scale has a floor.
  const floor = Math.min(...entries.map(({ figures }) => higherLevel(figures))) - 4;
  const shown = levels.flatMap(({ ys }) => ys.map((level) => Math.max(level, floor)));
  const worst = data.entries[worstIndex()];
  levels.push({ xs: [worst.wanted], ys: [higherLevel(worst.figures)], style: "worst dots", name: "The worst entry" });
  byId("levels").replaceChildren();
  byId("others").replaceChildren();
  overviews = [drawChart(byId("levels"), 280, x, { ...scaleFor(shown, 7), title: "Level (dB)" }, levels, options)];
  const highest = (whose, style, name) => ({ xs, ys: entries.map((e) => higherLevel(e[whose])), style, name });
  const others = { "Higher of SLL and XPL (dB)": [highest("uniform", "co uniform", "Uniform"), highest("figures", "co", "This table")] };
  for (const key of figureKeys(data.entries).filter((key) => !["sll_db", "xpl_db", "beamwidth_deg"].includes(key))) {
    others[FIGURE_TITLES[key]] = [line("uniform", key, "co uniform", "Uniform"), line("figures", key, "co", "This table")];
  }
  for (const [title, both] of Object.entries(others)) {
    if (both.some(({ ys }) => ys.includes(null))) continue;
    const scale = { ...scaleFor([...both[0].ys, ...both[1].ys], 4), title };
    overviews.push(drawChart(addNode(byId("others"), "div"), 210, x, scale, both, options));
  }
  for (const overview of overviews) {
    overview.on("click", (angle) => pick(data.entries.indexOf(entries[nearestIndex(xs, angle)])));
  }
}

function show(index) {
  const entry = data.entries[index];
  showEntry(index, "Uniform");
  drawCut(entry);
  drawElements(byId("elements"), data, entry);
  for (const overview of overviews) overview.mark(entry.wanted);
}

byId("elements-key").textContent = elementsKey(data);
startPage(show, drawOverviews);
