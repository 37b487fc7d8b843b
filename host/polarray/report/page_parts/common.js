// What every page has: its data, tables, and a choice among its entries.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function fillTable(table, header, rows) {
  table.replaceChildren();
  [header, ...rows].forEach((cells, index) => {
    const row = shape(table, "tr");
    for (const cell of cells) shape(row, index ? "td" : "th", {}, cell);
  });
}

function offer(names, first, show) {
  for (const name of names) shape(byId("entry"), "option", {}, name);
  byId("entry").selectedIndex = first;
  byId("slider").max = names.length - 1;
  byId("entry").addEventListener("change", (event) => show(event.target.selectedIndex));
  byId("slider").addEventListener("input", (event) => show(event.target.valueAsNumber));
}
