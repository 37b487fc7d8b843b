// What the pages share: their data, their tables, and the picker of entries.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Moves to the entry with an index. `setUpPicker` says what shows it.
let pick;

function fillTable(table, header, rows) {
  table.replaceChildren();
  [header, ...rows].forEach((cells, index) => {
    const row = addNode(table, "tr");
    for (const cell of cells) addNode(row, index ? "td" : "th", {}, cell);
  });
}

// Fills a table in which a title sorts by its column, and a row picks its entry.
function fillEntriesTable(table, header, rows) {
  fillTable(table, header, rows);
  const [titles, ...lines] = table.rows;
  lines.forEach((line, index) => {
    line.dataset.index = index;
    line.cells[0].replaceChildren();
    addNode(line.cells[0], "button", { type: "button", class: "plain" }, rows[index][0]);
    line.addEventListener("click", () => pick(index));
  });
  const collator = new Intl.Collator("en", { numeric: true });
  [...titles.cells].forEach((title, column) => {
    title.replaceChildren();
    addNode(title, "button", { type: "button", class: "plain" }, header[column]).addEventListener("click", () => {
      const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of titles.cells) other.removeAttribute("aria-sort");
      title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const texts = rows.map((cells) => cells[column]);
      const numbers = texts.map((text) => (text === "none" ? -1e9 : header[column] === "Word" ? NaN : parseFloat(text)));
      const order = (a, b) => isNaN(numbers[a]) - isNaN(numbers[b]) || numbers[a] - numbers[b] || collator.compare(texts[a], texts[b]);
      table.append(...[...lines.keys()].sort((a, b) => sign * order(a, b)).map((index) => lines[index]));
    });
  });
}

// Fills the menu and the slider, which call `show` with an index. The page's address keeps it.
// `drawOverviews` is called first, and again whenever the page's width changes.
function setUpPicker(names, first, show, drawOverviews = () => {}) {
  const inAddress = () => {
    const number = Number(new URLSearchParams(location.hash.slice(1)).get("entry"));
    return Number.isInteger(number) && number >= 1 && number <= names.length ? number - 1 : first;
  };
  let [shown, timer] = [inAddress(), null];
  const follow = (index) => {
    byId("entry").selectedIndex = byId("slider").value = shown = index;
    for (const row of document.querySelectorAll("#all tr[data-index]")) {
      row.classList.toggle("picked", row.dataset.index === String(index));
    }
    show(index);
  };
  const keep = () => history.replaceState(null, "", `#entry=${shown + 1}`);
  pick = (index, isDragged = false) => {
    follow(index);
    clearTimeout(timer);
    if (isDragged) timer = setTimeout(keep, 300); // browsers limit how often an address changes
    else keep();
  };
  for (const name of names) addNode(byId("entry"), "option", {}, name);
  byId("slider").max = names.length - 1;
  byId("entry").addEventListener("change", (event) => pick(event.target.selectedIndex));
  byId("slider").addEventListener("input", (event) => pick(event.target.valueAsNumber, true));
  byId("slider").addEventListener("change", keep);
  for (const kind of ["hashchange", "pageshow"]) addEventListener(kind, () => follow(inAddress()));
  atEachWidth(() => {
    drawOverviews();
    follow(shown);
  });
}

// Calls `draw` now, and when the width changes. A phone changes the height whenever one scrolls.
function atEachWidth(draw) {
  let width = document.body.clientWidth;
  addEventListener("resize", () => width !== (width = document.body.clientWidth) && draw());
  draw();
}
