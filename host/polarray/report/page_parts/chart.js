// Line charts in SVG. Text is only ever inserted as text nodes, so a label can't inject markup.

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

// Returns a number as text, with a true minus sign.
function formatNumber(number, digits) {
  const text = digits === undefined ? String(+number.toFixed(4)) : number.toFixed(digits);
  return text.replace("-", "−");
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

// Draws a line chart. `x` and `y` are scales with a title. Each line has `xs`, `ys` and a class
// name in `style`, and breaks at a y of null.
// Returns `mark`, which moves the cursor to an x, and `on`, which gives an event's x.
function drawChart(parent, height, x, y, lines, hasDots = false) {
  const width = parent.clientWidth;
  const box = { left: 56, right: width - 14, top: 8, bottom: height - 40 };
  const svg = addSvg(parent, `0 0 ${width} ${height}`, `${y.title} against ${x.title}`);
  const pixelX = (value) => box.left + ((value - x.low) / (x.high - x.low)) * (box.right - box.left);
  const pixelY = (value) => box.bottom - ((value - y.low) / (y.high - y.low)) * (box.bottom - box.top);
  const ticks = ({ low, high, step }) =>
    Array.from({ length: Math.round((high - low) / step) + 1 }, (_, i) => low + i * step);
  for (const value of ticks(x)) {
    addNode(svg, "path", { class: "grid", d: `M${pixelX(value)} ${box.top}V${box.bottom}` });
    addNode(svg, "text", { x: pixelX(value), y: box.bottom + 16 }, formatNumber(value));
  }
  for (const value of ticks(y)) {
    addNode(svg, "path", { class: "grid", d: `M${box.left} ${pixelY(value)}H${box.right}` });
    addNode(svg, "text", { class: "left", x: box.left - 6, y: pixelY(value) + 4 }, formatNumber(value));
  }
  addNode(svg, "text", { x: (box.left + box.right) / 2, y: height - 6 }, x.title);
  const upright = `translate(12 ${(box.top + box.bottom) / 2}) rotate(-90)`;
  addNode(svg, "text", { transform: upright }, y.title);
  const clipped = addNode(svg, "svg", { width, height: box.bottom + 1 });
  for (const { xs, ys, style } of lines) {
    const pieces = [[]];
    xs.forEach((at, i) => {
      if (ys[i] !== null) pieces.at(-1).push([pixelX(at).toFixed(1), pixelY(ys[i]).toFixed(1)]);
      else if (pieces.at(-1).length) pieces.push([]);
    });
    for (const points of pieces) addNode(clipped, "polyline", { class: `curve ${style}`, points: points.join(" ") });
    for (const [cx, cy] of hasDots ? pieces.flat() : []) {
      addNode(svg, "circle", { class: `dot ${style}`, cx, cy, r: cy <= box.bottom ? 3 : 0 });
    }
  }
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

function nearestIndex(values, wanted) {
  const miss = (i) => Math.abs(values[i] - wanted);
  return values.reduce((best, _, i) => (miss(i) < miss(best) ? i : best), 0);
}

// Draws lines on a half circle, with the angle 0 up. `y` is the radial scale, as for `drawChart`.
function drawPolar(parent, title, y, lines) {
  const svg = addSvg(addNode(parent, "div", { class: "polar" }), "-230 -225 460 265", `${y.title} against ${title}`);
  const point = (degrees, value) => {
    const radius = (200 * Math.max(value - y.low, 0)) / (y.high - y.low);
    return [Math.sin, (x) => -Math.cos(x)].map((part) => (radius * part((degrees * Math.PI) / 180)).toFixed(1));
  };
  for (let value = y.low + 10; value <= y.high; value += 10) {
    const [radius] = point(90, value);
    addNode(svg, "path", { class: "grid ring", d: `M${-radius} 0A${radius} ${radius} 0 0 1 ${radius} 0` });
    addNode(svg, "text", { x: radius, y: 16 }, formatNumber(value) + (value === y.high ? " dB" : ""));
  }
  for (let degrees = -90; degrees <= 90; degrees += 30) {
    const [x, top] = point(degrees, y.high);
    addNode(svg, "path", { class: "grid", d: `M0 0L${x} ${top}` });
    addNode(svg, "text", { x: 1.08 * x, y: 1.06 * top }, formatNumber(degrees));
  }
  addNode(svg, "text", { y: 34 }, title);
  for (const { xs, ys, style } of lines) {
    addNode(svg, "polyline", { class: `curve ${style}`, points: xs.map((x, i) => point(x, ys[i])).join(" ") });
  }
}
