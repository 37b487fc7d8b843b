// Fills the page of beams that are rated over the hemisphere, and follows the user's choice of entry.

const LOWEST_DB = -40;
const POINTING_HINT = "Point at a map to read its levels.";
let overviews = [];

const rgb = (colours, share) => `rgb(${colours[Math.round(share * (colours.length - 1))]})`;
const radians = (degrees) => (degrees * Math.PI) / 180;

// Draws a bar of colours with its ticks, from left to right, in a picture of its own.
function drawColourBar(parent, colours, ticks, title) {
  const svg = addSvg(addNode(parent, "div", { class: "bar" }), "0 0 320 46", title);
  colours.forEach((_, i) => {
    const share = i / (colours.length - 1);
    addNode(svg, "rect", { x: 20 + 278 * share, width: 2, height: 12, fill: rgb(colours, share) });
  });
  ticks.forEach((tick, i) => addNode(svg, "text", { x: 20 + (280 * i) / (ticks.length - 1), y: 26 }, formatNumber(tick)));
  addNode(svg, "text", { x: 160, y: 42 }, title);
}

function mapPicture(bytes) {
  const side = data.mapSide;
  const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const image = new ImageData(side, side);
  bytes.forEach((byte, i) => {
    const at = 4 * ((side - 1 - Math.floor(i / side)) * side + (i % side));
    if (byte < data.levelColours.length) image.data.set([...data.levelColours[byte], 255], at);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

function drawMaps(entry) {
  const [side, bytes] = [data.mapSide, bytesOf(entry.maps)];
  const parts = [bytes.subarray(0, side * side), bytes.subarray(side * side)];
  const [u, v, halfU, halfV] = entry.mainLobe;
  byId("maps").replaceChildren();
  byId("readout").textContent = POINTING_HINT;
  ["Co-polar", "Cross-polar"].forEach((title, part) => {
    const svg = addSvg(byId("maps"), "-190 -180 360 380", `${title} level against u and v`);
    const half = (150 * side) / (side - 1);
    const image = addNode(svg, "image", { x: -half, y: -half, width: 2 * half, height: 2 * half, href: mapPicture(parts[part]) });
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
    image.addEventListener("pointermove", (event) => {
      const box = image.getBoundingClientRect();
      const column = Math.floor(((event.clientX - box.left) / box.width) * side);
      const row = Math.floor(((box.bottom - event.clientY) / box.height) * side);
      byId("readout").textContent = mapReading(parts, column, row);
    });
  });
  drawColourBar(byId("maps"), data.levelColours, [-40, -30, -20, -10, 0], levelScale(0).title);
}

function mapReading(parts, column, row) {
  const [side, last] = [data.mapSide, data.levelColours.length - 1];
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
    { xs, ys: rounded, style: "co uniform" },
    { xs, ys: co, style: "co" },
    { xs, ys: cross, style: "cross" },
  ];
  byId("cuts").replaceChildren();
  const panel = () => addNode(byId("cuts"), "div");
  cuts.forEach((cut, i) => drawChart(panel(), 280, xScale(i), y, linesOf(cut)));
  cuts.forEach((cut, i) => drawPolar(panel(), entry.cutTitles[i], y, linesOf(cut)));
  for (const [i, [, , , ratios]] of entry.isCircular ? cuts.entries() : []) {
    const ratio = { low: 0, high: 12, step: 3, title: "Axial ratio in the beam (dB)" };
    const ys = ratios.map((value) => value && Math.min(value, ratio.high));
    drawChart(panel(), 200, xScale(i), ratio, [{ xs, ys, style: "co" }]);
  }
}

function drawSurface(entry) {
  const radius = 0.45 * data.closestMm;
  const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
    const values = data.placesMm.map((place) => place[axis]);
    return [Math.min(...values) - 1.2 * radius, Math.max(...values) + 1.2 * radius];
  });
  byId("surface").replaceChildren();
  const svg = addSvg(byId("surface"), `${left} ${-top} ${right - left} ${top - bottom}`, "The elements");
  entry.states.forEach((asked, index) => {
    const [number, [x, y]] = [index + 1, data.placesMm[index]];
    const state = data.stuck[number] ?? asked;
    const { name, polarization } = data.states[state];
    const isDead = data.dead.includes(number);
    const isDark = Math.cos(radians(entry.phasesDeg[state])) < 0.3;
    const element = addNode(svg, "g", {
      class: isDead ? "cell dead" : isDark ? "cell dark" : "cell",
      transform: `translate(${x} ${-y}) scale(${radius / 10})`,
    });
    const what = isDead ? "dead" : `state ${state}, ${name}${number in data.stuck ? ", stuck" : ""}`;
    addNode(element, "title", {}, `Element ${number}: ${what}`);
    addNode(element, "circle", { r: 10, fill: isDead ? "none" : rgb(data.phaseColours, entry.phasesDeg[state] / 360) });
    if (isDead) addNode(element, "path", { d: "M-5 -5L5 5M5 -5L-5 5" });
    else if (typeof polarization === "string") addNode(element, "text", { y: 4 }, polarization[0].toUpperCase());
    else addNode(element, "path", { d: "M-7 0H7", transform: `rotate(${-polarization})` });
  });
  drawColourBar(byId("surface"), data.phaseColours, [0, 90, 180, 270, 360], "Phase of the state (°)");
}

function drawOverviews() {
  const { title, places, curves } = data.scan;
  byId("codebook").hidden = places.length < 2;
  byId("others").replaceChildren();
  overviews = [];
  for (const key of places.length < 2 ? [] : ["realized_gain_dbi", "directivity_dbi", "sll_db", "loss_db", "xpl_db"]) {
    const linesOf = (whose, style) =>
      curves.map(([, own]) => ({ xs: own.map((i) => places[i]), ys: own.map((i) => data.entries[i][whose][key]), style }));
    const lines = [...linesOf("uniform", "co uniform"), ...linesOf("figures", "co")];
    const values = lines.flatMap(({ ys }) => ys);
    if (!values.every((value) => typeof value === "number" && value > NO_POWER_DB)) continue;
    const [x, y] = [{ ...scaleFor(places, 6), title }, { ...scaleFor(values, 5), title: FIGURE_TITLES[key] }];
    const overview = drawChart(addNode(byId("others"), "div"), 200, x, y, lines, places.length <= 2 * MAX_DOTS);
    overview.on("click", (place) => {
      const [, own] = curves.find(([, indices]) => indices.includes(byId("entry").selectedIndex));
      show(own[nearestIndex(own.map((i) => places[i]), place)]);
    });
    overviews.push(overview);
  }
}

function show(index) {
  const entry = data.entries[index];
  const nulls = entry.nulls.map(([theta, phi, depth]) => [`Null at ${theta}@${phi} (dB)`, formatNumber(depth, 2), ""]);
  showFigures(index, "Rounded", [["Handedness", ...entry.handedness], ...nulls]);
  byId("second-beam").textContent = entry.secondBeam ? `Note: ${entry.secondBeam}` : "";
  drawMaps(entry);
  drawCuts(entry);
  drawSurface(entry);
  for (const overview of overviews) overview.mark(data.scan.places[index]);
}

startPage(show, drawOverviews);
