// Line charts in SVG. Text is only ever inserted as text nodes, so a label can't inject markup.

const radians = (degrees) => (degrees * Math.PI) / 180;

// Appends an HTML or SVG element to `parent`, and returns it.
function addNode(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// Appends an empty SVG image to `parent`, and returns it.
function addSvg(parent, viewBox, label) {
  parent.insertAdjacentHTML("beforeend", "<svg role='img'></svg>");
  parent.lastChild.setAttribute("viewBox", viewBox);
  parent.lastChild.setAttribute("aria-label", label);
  return parent.lastChild;
}

// Returns a number as text, with the plain minus sign that other programs can read.
function formatNumber(number, digits) {
  return digits === undefined ? String(+number.toFixed(4)) : number.toFixed(digits).replace(/^-(?=[0.]+$)/, "");
}

// Returns the round values within a scale: at its own step, or else about `count` of them.
function ticksOf({ low, high, step }, count) {
  step ??= scaleFor([low, high], count).step;
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

// Returns an axis scale that holds all the values, in about `steps` round steps.
function scaleFor(values, steps) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const rough = Math.max(high - low, 0.04) / steps;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.floor(low / step + 1e-9);
  return { low: first * step, high: Math.max(Math.ceil(high / step - 1e-9), first + 1) * step, step };
}

// Draws a line chart, with buttons that save it. `x` and `y` are scales with a title. Each line has
// `xs`, `ys`, a `name` and class names in `style`, and breaks at a y of null. `areas` are outlines to
// shade, and a `picture` fills the chart.
// Returns `mark`, which moves the cursor to an x, and `on`, which gives an event's x.
function drawChart(parent, height, x, y, lines, { hasDots, areas = [], picture, hasEqualScales, title } = {}) {
  const width = parent.clientWidth;
  const box = { left: x.title ? 56 : 14, right: width - 14, top: 8, bottom: height - (x.title ? 40 : 8) };
  if (hasEqualScales) {
    const scale = Math.min((box.right - box.left) / (x.high - x.low), (box.bottom - box.top) / (y.high - y.low));
    const [spareX, spareY] = [box.right - box.left - scale * (x.high - x.low), box.bottom - box.top - scale * (y.high - y.low)];
    Object.assign(box, { left: box.left + spareX / 2, right: box.right - spareX / 2, bottom: box.bottom - spareY });
    height -= spareY;
  }
  const [boxWidth, boxHeight] = [box.right - box.left, box.bottom - box.top];
  const whole = `0 0 ${width} ${height + (picture?.bar ? COLOUR_BAR_HEIGHT : 0)}`;
  const svg = addSvg(parent, whole, title ?? `${y.title} against ${x.title}`);
  const pixelX = (value) => box.left + ((value - x.low) / (x.high - x.low)) * boxWidth;
  const pixelY = (value) => box.bottom - ((value - y.low) / (y.high - y.low)) * boxHeight;
  if (x.title) drawAxes(svg, box, x, y, pixelX, pixelY);
  let table = () => curvesTable(x.title, y.title, lines);
  if (picture) {
    const source = [bytesOf(picture.pixels), picture.columns, picture.colours];
    const place = { x: box.left, y: box.top, width: boxWidth, height: boxHeight, preserveAspectRatio: "none" };
    addNode(svg, "image", { ...place, href: pictureUrl(...source) });
    if (picture.bar) drawColourBar(svg, box.left, height, boxWidth, picture.colours, picture.bar);
    table = () => pictureTable(...source, x, y, picture.bar);
  }
  const frame = { x: box.left - 4, y: box.top - 4, width: boxWidth + 8, height: boxHeight + 5 };
  const clipped = addNode(svg, "svg", { ...frame, viewBox: Object.values(frame).join(" ") });
  const piecesOf = ({ xs, ys }) => {
    const pieces = [[]];
    xs.forEach((at, i) => {
      if (ys[i] !== null) pieces.at(-1).push([pixelX(at).toFixed(1), pixelY(ys[i]).toFixed(1)]);
      else if (pieces.at(-1).length) pieces.push([]);
    });
    return pieces;
  };
  for (const area of areas) addNode(clipped, "polygon", { class: `area ${area.style}`, points: piecesOf(area).join(" ") });
  for (const line of lines) {
    const [pieces, style] = [piecesOf(line), line.style];
    for (const points of /dots/.test(style) ? [] : pieces) {
      addNode(clipped, "polyline", { class: `curve ${style}`, points: points.join(" ") });
    }
    const r = /worst/.test(style) ? 6 : /rim/.test(style) ? 1 : line.xs.length > 200 ? 2 : 3;
    for (const [cx, cy] of hasDots || /dots|marked/.test(style) ? pieces.flat() : []) {
      if (cy <= box.bottom + 0.1) addNode(svg, "circle", { class: `dot ${style}`, cx, cy, r });
    }
  }
  addSaving(svg, table, [...areas.map((area) => ({ ...area, style: `${area.style} wide` })), ...lines]);
  const cursor = addNode(svg, "path", { class: "cursor" });
  return {
    mark: (value) => cursor.setAttribute("d", `M${pixelX(value)} ${box.top}V${box.bottom}`),
    on: (kind, listener) =>
      svg.addEventListener(kind, (event) => {
        const frame = svg.getBoundingClientRect();
        const at = ((event.clientX - frame.left) * width) / frame.width;
        listener(x.low + ((at - box.left) / (box.right - box.left)) * (x.high - x.low));
      }),
  };
}

function drawAxes(svg, box, x, y, pixelX, pixelY) {
  const xTicks = ticksOf(x, Math.min(8, (box.right - box.left) / 45));
  const every = Math.ceil((xTicks.length * 34) / (box.right - box.left)); // so that labels never touch
  xTicks.forEach((value, i) => {
    addNode(svg, "path", { class: "grid", d: `M${pixelX(value)} ${box.top}V${box.bottom}` });
    if (i % every === 0) addNode(svg, "text", { x: pixelX(value), y: box.bottom + 16 }, formatNumber(value));
  });
  for (const value of ticksOf(y, Math.min(7, (box.bottom - box.top) / 24 + 1))) {
    addNode(svg, "path", { class: "grid", d: `M${box.left} ${pixelY(value)}H${box.right}` });
    addNode(svg, "text", { class: "left", x: box.left - 6, y: pixelY(value) + 4 }, formatNumber(value));
  }
  addNode(svg, "text", { x: (box.left + box.right) / 2, y: box.bottom + 34 }, x.title);
  addNode(svg, "text", { transform: `translate(${box.left - 44} ${(box.top + box.bottom) / 2}) rotate(-90)` }, y.title);
}

function nearestIndex(values, wanted) {
  const miss = (i) => Math.abs(values[i] - wanted);
  return values.reduce((best, _, i) => (miss(i) < miss(best) ? i : best), 0);
}

// Draws lines on a half circle, with the angle 0 up. `y` is the radial scale, as for `drawChart`.
function drawPolar(parent, title, y, lines) {
  const svg = addSvg(addNode(parent, "div", { class: "polar" }), "-180 -175 360 215", `${y.title} against ${title}, polar`);
  const point = (degrees, value) => {
    const radius = (150 * Math.max(value - y.low, 0)) / (y.high - y.low);
    return [Math.sin, (x) => -Math.cos(x)].map((part) => (radius * part(radians(degrees))).toFixed(1));
  };
  for (let value = y.low + 10; value <= y.high; value += 10) {
    const [radius] = point(90, value);
    addNode(svg, "path", { class: "grid ring", d: `M${-radius} 0A${radius} ${radius} 0 0 1 ${radius} 0` });
    addNode(svg, "text", { x: radius, y: 16 }, formatNumber(value) + (value === y.high ? " dB" : ""));
  }
  for (let degrees = -90; degrees <= 90; degrees += 30) {
    const [x, top] = point(degrees, y.high);
    addNode(svg, "path", { class: "grid", d: `M0 0L${x} ${top}` });
    addNode(svg, "text", { x: 1.1 * x, y: 1.07 * top }, formatNumber(degrees));
  }
  addNode(svg, "text", { y: 34 }, title);
  for (const { xs, ys, style } of lines) {
    addNode(svg, "polyline", { class: `curve ${style}`, points: xs.map((x, i) => point(x, ys[i])).join(" ") });
  }
  addSaving(svg, () => curvesTable(title, y.title, lines), lines);
}
