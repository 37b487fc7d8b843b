// Fills the page of a synthesis from its data.

function addTable(parent, { title, header, rows }, style = "") {
  const box = addNode(parent, "div", { class: style });
  addNode(box, "h3", {}, title);
  fillTable(addNode(addNode(box, "div", { class: "scrolls" }), "table"), header, rows);
}

fillTable(byId("all").querySelector("table"), data.figures.header, data.figures.rows);
const plots = data.beams.flatMap((beam) => {
  const section = addNode(byId("beams"), "section");
  addNode(section, "h2", {}, `${beam.name}, ${formatNumber(beam.frequency_ghz)} GHz`);
  addNode(section, "p", { class: beam.is_short ? "short" : "verdict" }, beam.verdict);
  if (beam.limits.rows.length) addTable(section, beam.limits, "limits");
  const grid = addNode(section, "div", { class: "charts" });
  const tables = addNode(section, "div", { class: "tables" });
  for (const table of beam.tables) addTable(tables, table);
  return beam.charts.map((chart) => [addNode(grid, "figure"), chart]);
});

atEachWidth(() => {
  for (const [figure, { title, x, y, curves, areas, picture, has_equal_scales }] of plots) {
    figure.replaceChildren();
    addNode(figure, "figcaption", {}, title);
    const legend = addNode(figure, "p", { class: "legend" });
    const keys = [...areas.map((area) => ({ ...area, style: `${area.style} wide` })), ...curves];
    for (const { name, style } of legendLines(keys)) addNode(legend, "span", { class: style }, name);
    drawChart(figure, has_equal_scales ? 340 : 280, x, y, curves, { areas, picture, hasEqualScales: has_equal_scales, title });
  }
});
