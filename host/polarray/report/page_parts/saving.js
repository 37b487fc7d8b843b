// Saves a plot as SVG, PNG or CSV. A saved picture is dark on white, and carries its legend.

const SAVED_STYLES = [
  ...["fill", "fill-opacity", "opacity", "font-family", "font-size", "text-anchor"],
  ...["stroke", "stroke-width", "stroke-opacity", "stroke-dasharray", "stroke-linejoin"],
];
const PNG_PIXELS_PER_UNIT = 4;

// Adds a plot's buttons. `table` returns the rows of its CSV file, and `lines` make its legend.
function addSaving(svg, table, lines = []) {
  const name = svg.getAttribute("aria-label");
  const bar = addNode(svg.parentNode, "div", { class: "saving" });
  const makers = {
    SVG: async () => new Blob([savedSvg(svg, lines).text], { type: "image/svg+xml" }),
    PNG: () => pngOf(savedSvg(svg, lines)),
    CSV: async () => new Blob(["\ufeff", table().map((row) => row.map(csvCell).join(",") + "\n").join("")]),
  };
  for (const [kind, make] of Object.entries(makers)) {
    const button = addNode(bar, "button", { type: "button", "aria-label": `Save ${name} as ${kind}` }, kind);
    button.addEventListener("click", async () => download(await make(), fileName(svg, kind)));
  }
}

// A plot of one entry is named after that entry too.
function fileName(svg, kind) {
  const entry = svg.closest("#cut, #cuts, #maps") && byId("name")?.textContent;
  const words = `${svg.getAttribute("aria-label")} ${entry ?? ""}`.toLowerCase().match(/[\p{L}\p{N}]+/gu);
  return `${words.join("-").slice(0, 80)}.${kind.toLowerCase()}`;
}

function download(blob, file) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: file });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A text that a spreadsheet would take for a formula gets an apostrophe.
function csvCell(cell) {
  if (typeof cell !== "string") return cell ?? "";
  const text = /^\s*[=+\-@]/.test(cell) ? `'${cell}` : cell;
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function curvesTable(xTitle, yTitle, lines) {
  const rows = lines.flatMap(({ name, xs, ys }) => xs.map((x, i) => [name ?? "", +x.toFixed(6), ys[i]]));
  return [["Curve", xTitle, yTitle], ...rows.filter((row) => row[2] !== null)];
}

// Returns one line for each name, in the order of their first use.
function legendLines(lines) {
  const named = lines.filter(({ name }, i) => name && lines.findIndex((other) => other.name === name) === i);
  return named.length > 1 ? named : [];
}

// Returns the plot as an SVG file that needs no style sheet, with its size.
function savedSvg(svg, lines) {
  const copy = svg.parentNode.appendChild(svg.cloneNode(true));
  let [left, top, width, height] = svg.getAttribute("viewBox").split(" ").map(Number);
  copy.querySelector(".cursor")?.remove();
  const columns = Math.max(1, Math.floor(width / 190));
  const legend = legendLines(lines);
  legend.forEach(({ name, style }, i) => {
    const [x, y] = [left + 20 + 190 * (i % columns), top + height + 12 + 18 * Math.floor(i / columns)];
    addNode(copy, "path", { class: `curve key ${style}`, d: `M${x} ${y}h24` });
    addNode(copy, "text", { class: "right", x: x + 30, y: y + 4 }, name);
  });
  height += legend.length && 8 + 18 * Math.ceil(legend.length / columns);
  document.documentElement.classList.add("light");
  const nodes = [...copy.querySelectorAll("*")];
  const styles = nodes.map((node) => getComputedStyle(node));
  const texts = styles.map((style) => SAVED_STYLES.map((key) => `${key}:${style.getPropertyValue(key)}`).join(";"));
  document.documentElement.classList.remove("light");
  copy.remove();
  nodes.forEach((node, i) => node.setAttribute("style", texts[i]));
  copy.prepend(addNode(copy, "rect", { x: left, y: top, width, height, fill: "#fff" }));
  for (const [key, value] of Object.entries({ viewBox: `${left} ${top} ${width} ${height}`, width, height })) {
    copy.setAttribute(key, value);
  }
  return { text: new XMLSerializer().serializeToString(copy), width, height };
}

async function pngOf({ text, width, height }) {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const scale = Math.max(PNG_PIXELS_PER_UNIT, 1200 / width);
  const canvas = Object.assign(document.createElement("canvas"), { width: scale * width, height: scale * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}
