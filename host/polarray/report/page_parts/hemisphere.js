// Fills the page of beams that are rated over the hemisphere, and follows the user's choice of entry.

let overviews = [];

function drawOverviews() {
  const { title, places, curves } = data.scan;
  byId("codebook").hidden = places.length < 2;
  byId("others").replaceChildren();
  overviews = [];
  for (const key of places.length < 2 ? [] : ["realized_gain_dbi", "directivity_dbi", "sll_db", "loss_db", "xpl_db"]) {
    const linesOf = (whose, style, prefix) =>
      curves.map(([name, own]) => ({
        xs: own.map((i) => places[i]),
        ys: own.map((i) => data.entries[i][whose][key]),
        style,
        name: [prefix, name].filter(Boolean).join(", "),
      }));
    const lines = [...linesOf("uniform", "co uniform", "Rounded"), ...linesOf("figures", "co", "This table")];
    const values = lines.flatMap(({ ys }) => ys);
    if (!values.every((value) => typeof value === "number" && value > NO_POWER_DB)) continue;
    const [x, y] = [{ ...scaleFor(places, 6), title }, { ...scaleFor(values, 5), title: FIGURE_TITLES[key] }];
    const worst = worstIndex();
    lines.push({ xs: [places[worst]], ys: [data.entries[worst].figures[key]], style: "worst dots", name: "The worst entry" });
    const overview = drawChart(addNode(byId("others"), "div"), 200, x, y, lines, { hasDots: places.length <= 2 * MAX_DOTS });
    overview.on("click", (place) => {
      const [, own] = curves.find(([, indices]) => indices.includes(byId("entry").selectedIndex));
      pick(own[nearestIndex(own.map((i) => places[i]), place)]);
    });
    overviews.push(overview);
  }
}

function show(index) {
  const entry = data.entries[index];
  showEntry(index, "Rounded", beamRows(entry));
  byId("second-beam").textContent = entry.secondBeam ? `Note: ${entry.secondBeam}` : "";
  drawMaps(entry);
  drawCuts(entry);
  drawSurface(entry);
  for (const overview of overviews) overview.mark(data.scan.places[index]);
}

startPage(show, drawOverviews);
