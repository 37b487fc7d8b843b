// Pictures whose bytes pick from a list of colours, and their colour bars.

const rgb = (colours, share) => `rgb(${colours[Math.round(share * (colours.length - 1))]})`;
const COLOUR_BAR_HEIGHT = 52;

function bytesOf(base64) {
  return Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));
}

// Returns a picture's address. Its rows run from the bottom up, and a byte with no colour is empty.
function pictureUrl(bytes, columns, colours) {
  const rows = bytes.length / columns;
  const zoom = Math.ceil(240 / Math.max(rows, columns)); // so that few pixels stay sharp
  const canvasOf = (factor) => Object.assign(document.createElement("canvas"), { width: factor * columns, height: factor * rows });
  const [small, large, image] = [canvasOf(1), canvasOf(zoom), new ImageData(columns, rows)];
  bytes.forEach((byte, i) => {
    const at = 4 * ((rows - 1 - Math.floor(i / columns)) * columns + (i % columns));
    if (byte < colours.length) image.data.set([...colours[byte], 255], at);
  });
  small.getContext("2d").putImageData(image, 0, 0);
  Object.assign(large.getContext("2d"), { imageSmoothingEnabled: false }).drawImage(small, 0, 0, large.width, large.height);
  return large.toDataURL();
}

// Returns a picture's pixels as rows of x, y and value. `x`, `y` and `bar` are scales.
function pictureTable(bytes, columns, colours, x, y, bar) {
  const along = ({ low, high }, share) => +(low + share * (high - low)).toFixed(4);
  const rows = [[x.title, y.title, bar?.title ?? "Colour"]];
  bytes.forEach((byte, i) => {
    const shares = [((i % columns) + 0.5) / columns, (Math.floor(i / columns) + 0.5) / (bytes.length / columns)];
    const value = bar ? +along(bar, byte / (colours.length - 1)).toFixed(1) : `rgb(${colours[byte]?.join(" ")})`;
    if (byte < colours.length) rows.push([along(x, shares[0]), along(y, shares[1]), value]);
  });
  return rows;
}

// Draws a bar of colours with its ticks and title into `svg`, from the point (left, top).
function drawColourBar(svg, left, top, width, colours, scale) {
  const href = pictureUrl(Uint8Array.from(colours.keys()), colours.length, colours);
  const bar = addNode(svg, "g", { class: "bar" });
  addNode(bar, "image", { x: left, y: top + 4, width, height: 12, preserveAspectRatio: "none", href });
  for (const tick of ticksOf(scale, 5)) {
    addNode(bar, "text", { x: left + (width * (tick - scale.low)) / (scale.high - scale.low), y: top + 30 }, formatNumber(tick));
  }
  addNode(bar, "text", { x: left + width / 2, y: top + 46 }, scale.title);
}
