// The three ways to pick an entry: the dial, the map of directions, and the list.
// Each marks only the entry that the board has confirmed.

const DIAL_RADIUS = 100;
const MAX_LISTED = 600;
const STEP_OF_KEY = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10 };

let table = { id: null, entries: [] };
let [confirmed, lastAsked] = [null, null];

function select(index) {
  lastAsked = index;
  ask("select", { entry: index, table: table.id });
}

// The entry from which a key steps: the last one asked for, until the board has answered.
const startingEntry = () => (unanswered ? lastAsked : confirmed);
const indicesWhere = (test) => [...table.entries.keys()].filter((i) => test(table.entries[i]));
const dialEntries = () => indicesWhere(({ angle }) => angle !== null).sort((a, b) => table.entries[a].angle - table.entries[b].angle);
const beamEntries = () => indicesWhere((entry) => entry.direction && String(entry.polarization) === byId("polarizations").value);
const onDial = (degrees, radius) => [radius * Math.cos(radians(degrees)), -radius * Math.sin(radians(degrees))];
const onMap = ([theta, phi]) => onDial(phi, DIAL_RADIUS * Math.sin(radians(theta)));

// Makes dragging or a key pick among `choices()`. `miss` says how far an entry is from a point.
function makePicker(svg, choices, miss) {
  const follow = (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const indices = choices();
    const index = indices[nearestIndex(indices.map((i) => miss(table.entries[i], x, y)), 0)];
    if (index !== undefined && (event.type === "pointerdown" || index !== lastAsked)) select(index);
  };
  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    follow(event);
  });
  svg.addEventListener("pointermove", (event) => svg.hasPointerCapture(event.pointerId) && follow(event));
  svg.addEventListener("keydown", (event) => {
    const [indices, step] = [choices(), STEP_OF_KEY[event.key]];
    const now = indices.indexOf(startingEntry());
    const place = { Home: 0, End: -1 }[event.key] ?? (step && (now < 0 ? 0 : now + step));
    if (place === undefined || !indices.length) return;
    event.preventDefault();
    select(indices.at(place % indices.length));
  });
}

function drawFace(svg, labelOf) {
  svg.replaceChildren();
  addNode(svg, "circle", { class: "face", r: DIAL_RADIUS });
  for (let degrees = 0; degrees < 360; degrees += 30) {
    const [x, y] = onDial(degrees, DIAL_RADIUS + 18);
    addNode(svg, "text", { x, y: y + 4 }, labelOf(degrees));
  }
}

function drawDial() {
  const [svg, indices] = [byId("dial"), dialEntries()];
  byId("dial-box").hidden = !indices.length;
  drawFace(svg, (degrees) => `${degrees % 180}°`);
  const angles = indices.flatMap((i) => [table.entries[i].angle, table.entries[i].angle + 180]);
  const ticks = angles.map((degrees) => `M${onDial(degrees, DIAL_RADIUS - (degrees % 15 ? 5 : 11))}L${onDial(degrees, DIAL_RADIUS)}`);
  addNode(svg, "path", { class: "ticks", d: ticks.join("") });
  addNode(svg, "path", { class: "needle" });
}

function drawDirections() {
  const svg = byId("directions");
  byId("directions-box").hidden = !beamEntries().length;
  drawFace(svg, (degrees) => (degrees % 90 ? "" : degrees ? `${degrees}°` : "φ = 0"));
  for (const theta of [30, 60]) {
    const r = DIAL_RADIUS * Math.sin(radians(theta));
    addNode(svg, "circle", { class: "ticks ring", r, "stroke-dasharray": "2 3" });
    addNode(svg, "text", { y: r - 5 }, `θ = ${theta}°`);
  }
  for (const index of beamEntries()) {
    const [cx, cy] = onMap(table.entries[index].direction);
    addNode(addNode(svg, "circle", { class: "beam", cx, cy, r: 3, "data-index": index }), "title", {}, table.entries[index].label);
  }
}

function listEntries() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const has = (entry, word) => nameOf(entry).toLowerCase().includes(word) || (word.length > 3 && entry.word.toLowerCase().includes(word));
  const found = indicesWhere((entry) => words.every((word) => has(entry, word)));
  byId("entries").replaceChildren();
  for (const index of found.slice(0, MAX_LISTED)) {
    const button = addNode(byId("entries"), "button", { type: "button", tabindex: index === found[0] ? 0 : -1, "data-index": index });
    addNode(button, "span", {}, nameOf(table.entries[index]));
    addNode(button, "code", {}, table.entries[index].word);
    button.addEventListener("click", () => select(index));
  }
  const shown = Math.min(found.length, MAX_LISTED);
  byId("entry-count").textContent = shown < table.entries.length ? `${shown} of ${table.entries.length} entries` : `Entries in the table: ${shown}`;
}

function showTable(content) {
  [table, confirmed] = [content, null];
  const names = new Set(table.entries.filter((entry) => entry.direction).map((entry) => String(entry.polarization)));
  byId("polarizations").replaceChildren();
  for (const value of names) addNode(byId("polarizations"), "option", { value }, isNaN(value) ? value : `${value}° linear`);
  drawDial();
  drawDirections();
  listEntries();
}

// Marks the entry that the board has confirmed, or with null none.
function markEntry(index) {
  const entry = table.entries[index];
  if (entry?.direction && index !== confirmed) {
    byId("polarizations").value = entry.polarization;
    drawDirections();
  }
  const angle = entry?.angle ?? null;
  const ends = [angle, angle + 180].map((degrees) => onDial(degrees, DIAL_RADIUS - 16));
  byId("dial").querySelector(".needle")?.setAttribute("d", angle === null ? "" : `M${ends[0]}L${ends[1]}`);
  byId("dial").ariaValueNow = angle;
  for (const svg of [byId("dial"), byId("directions")]) svg.ariaValueText = entry ? nameOf(entry) : "no entry";
  for (const dot of byId("directions").querySelectorAll(".beam")) dot.classList.toggle("picked", dot.dataset.index === String(index));
  const list = byId("entries");
  for (const button of list.children) {
    button.ariaCurrent = button.dataset.index === String(index);
    if (button.ariaCurrent !== "true" || index === confirmed) continue;
    const above = button.offsetTop - list.scrollTop;
    if (above < 0 || above + button.offsetHeight > list.clientHeight) list.scrollTop += above - list.clientHeight / 2;
  }
  confirmed = index;
}

makePicker(byId("dial"), dialEntries, ({ angle }, x, y) => Math.abs(Math.sin(radians(angle) - Math.atan2(-y, x))));
makePicker(byId("directions"), beamEntries, ({ direction }, x, y) => Math.hypot(onMap(direction)[0] - x, onMap(direction)[1] - y));
for (const [id, kind, draw] of [["search", "input", listEntries], ["polarizations", "change", drawDirections]]) {
  byId(id).addEventListener(kind, () => {
    draw();
    markEntry(confirmed);
  });
}
byId("search").addEventListener("keydown", (event) => {
  const buttons = [...byId("entries").children];
  const exact = buttons.find((button) => button.firstChild.textContent.replace("°", "") === event.target.value.trim());
  if (event.key === "Enter") (exact ?? buttons[0])?.click();
  if (event.key === "ArrowDown") buttons[0]?.focus();
});
byId("entries").addEventListener("keydown", (event) => {
  const next = { ArrowDown: event.target.nextSibling, ArrowUp: event.target.previousSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.focus();
});
