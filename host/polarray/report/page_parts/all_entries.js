// What the reports of tables share: the list of all entries, and the one that is picked.

const higherLevel = (figures) => Math.max(figures.sll_db, figures.xpl_db);

function worstIndex() {
  const levels = data.entries.map(({ figures }) => higherLevel(figures));
  return levels.indexOf(Math.max(...levels));
}

// Shows an entry's name, word and figures, as for `showFigures`.
function showEntry(index, plain, moreRows) {
  const entry = data.entries[index];
  byId("name").textContent = nameOf(entry);
  byId("word").textContent = entry.word;
  showFigures(entry, plain, moreRows);
  if (data.sweep) drawSweeps(index);
}

function drawSweeps(index) {
  const { ghz: xs, figures, uniform } = data.sweep;
  const x = { ...scaleFor(xs, 5), title: "Frequency (GHz)" };
  byId("frequency").hidden = false;
  byId("sweeps").replaceChildren();
  for (const key of Object.keys(figures)) {
    const both = [
      { xs, ys: uniform[key][index], style: "co uniform", name: "Uniform" },
      { xs, ys: figures[key][index], style: "co", name: "This word" },
    ];
    const y = { ...scaleFor([...both[0].ys, ...both[1].ys], 5), title: FIGURE_TITLES[key] };
    drawChart(addNode(byId("sweeps"), "div"), 180, x, y, both);
  }
}

// Lists all entries, names the worst, and draws the page.
function startPage(show, drawOverviews) {
  const [table, keys, worst] = [byId("all").querySelector("table"), figureKeys(data.entries), worstIndex()];
  fillEntriesTable(
    table,
    ["Entry", "Word", ...keys.map((key) => FIGURE_TITLES[key])],
    data.entries.map((entry) => [nameOf(entry), entry.word, ...keys.map((key) => figureText(entry.figures, key))]),
  );
  if (data.entries.length > 1) {
    const { figures } = data.entries[worst];
    table.rows[worst + 1].classList.add("worst");
    byId("worst").append("The worst entry is ");
    addNode(byId("worst"), "button", { type: "button" }, nameOf(data.entries[worst])).addEventListener("click", () => pick(worst));
    byId("worst").append(`, with an ${figures.sll_db < figures.xpl_db ? "XPL" : "SLL"} of ${formatNumber(higherLevel(figures), 2)} dB.`);
  }
  setUpPicker(data.entries.map(nameOf), data.first, show, drawOverviews);
}
