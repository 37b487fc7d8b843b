// Draws a beam that is rated over the hemisphere: its maps, its cuts and its figures.

const LOWEST_DB = -40;
const POINTING_HINT = "Point at a map, or tap it, to read its levels.";

function drawMaps(entry) {
  const [side, bytes] = [entry.mapSide, bytesOf(entry.maps)];
  const parts = [bytes.subarray(0, side * side), bytes.subarray(side * side)];
  const [u, v, halfU, halfV] = entry.mainLobe;
  byId("maps").replaceChildren();
  byId("readout").textContent = POINTING_HINT;
  ["Co-polar", "Cross-polar"].forEach((title, part) => {
    const svg = addSvg(addNode(byId("maps"), "div"), `-190 -180 360 ${380 + COLOUR_BAR_HEIGHT}`, `${title} level against u and v`);
    const half = (150 * side) / (side - 1);
    const image = addNode(svg, "image", { x: -half, y: -half, width: 2 * half, height: 2 * half, href: pictureUrl(parts[part], side, data.levelColours) });
    addNode(svg, "circle", { class: "horizon", r: 150 });
    addNode(svg, "text", { y: -162 }, title);
    addNode(svg, "text", { y: 190 }, "u = sin θ cos φ");
    addNode(svg, "text", { transform: "translate(-178 0) rotate(-90)" }, "v = sin θ sin φ");
    for (const tick of [-1, 0, 1]) {
      addNode(svg, "text", { x: 150 * tick, y: 170 }, formatNumber(tick));
      addNode(svg, "text", { x: -162, y: 4 - 150 * tick }, formatNumber(tick));
    }
    if (!part) {
      const [left, right, low, high] = [u - halfU, u + halfU, v - halfV, v + halfV].map((x) => 150 * Math.max(-1, Math.min(x, 1)));
      addNode(svg, "path", { class: "main-lobe", d: `M${left} ${-low}H${right}V${-high}H${left}Z` });
      for (const [theta, phi] of entry.nulls.map((angles) => angles.map(radians))) {
        const [x, y] = [150 * Math.sin(theta) * Math.cos(phi), -150 * Math.sin(theta) * Math.sin(phi)];
        addNode(svg, "path", { class: "null", d: `M${x - 4} ${y - 4}l8 8m0 -8l-8 8` });
      }
    }
    const bar = { low: LOWEST_DB, high: 0, step: 10, title: levelScale(0).title };
    const [uScale, vScale] = ["u", "v"].map((name) => ({ low: -half / 150, high: half / 150, title: name }));
    drawColourBar(svg, -150, 200, 300, data.levelColours, bar);
    addSaving(svg, () => pictureTable(parts[part], side, data.levelColours, uScale, vScale, bar));
    const read = (event) => {
      const box = image.getBoundingClientRect();
      const column = Math.floor(((event.clientX - box.left) / box.width) * side);
      const row = Math.floor(((box.bottom - event.clientY) / box.height) * side);
      byId("readout").textContent = mapReading(parts, side, column, row);
    };
    for (const kind of ["pointermove", "pointerdown"]) image.addEventListener(kind, read);
  });
}

function mapReading(parts, side, column, row) {
  const last = data.levelColours.length - 1;
  const [u, v] = [column, row].map((i) => (2 * i) / (side - 1) - 1);
  if (Math.hypot(u, v) > 1) return POINTING_HINT;
  const [co, cross] = parts.map((bytes) => {
    const byte = bytes[row * side + column];
    return `${byte ? "" : "under "}${formatNumber(LOWEST_DB * (1 - byte / last), 1)} dB`;
  });
  const [theta, phi] = [Math.asin(Math.hypot(u, v)), Math.atan2(v, u)].map((x) => (180 * x) / Math.PI);
  return `θ = ${formatNumber(theta, 1)}°, φ = ${formatNumber((phi + 360) % 360, 1)}°: co ${co}, cross ${cross}`;
}

function drawCuts(entry) {
  const [xs, ...curves] = curvesOf(entry, 8);
  const cuts = [curves.slice(0, 4), curves.slice(4)];
  const xScale = (cut) => ({ low: -90, high: 90, step: 30, title: entry.cutTitles[cut] });
  const y = levelScale(Math.max(entry.figures.sll_db, entry.figures.xpl_db));
  const linesOf = ([co, cross, rounded]) => [
    { xs, ys: rounded, style: "co uniform", name: "Rounded, co" },
    { xs, ys: co, style: "co", name: "Co-polar" },
    { xs, ys: cross, style: "cross", name: "Cross-polar" },
  ];
  byId("cuts").replaceChildren();
  const panel = () => addNode(byId("cuts"), "div");
  cuts.forEach((cut, i) => drawChart(panel(), 280, xScale(i), y, linesOf(cut)));
  cuts.forEach((cut, i) => drawPolar(panel(), entry.cutTitles[i], y, linesOf(cut)));
  for (const [i, [, , , ratios]] of entry.isCircular ? cuts.entries() : []) {
    const ratio = { low: 0, high: 12, step: 3, title: "Axial ratio in the beam (dB)" };
    const ys = ratios.map((value) => value && Math.min(value, ratio.high));
    drawChart(panel(), 200, xScale(i), ratio, [{ xs, ys, style: "co", name: "Axial ratio" }]);
  }
}

// Returns the rows that a beam adds to the table of figures.
function beamRows(entry) {
  const nulls = entry.nulls.map(([theta, phi, depth]) => [`Null at ${theta}@${phi} (dB)`, formatNumber(depth, 2), ""]);
  return [["Handedness", ...entry.handedness], ...nulls];
}
