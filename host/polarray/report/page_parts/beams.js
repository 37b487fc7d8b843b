// Fills the page of a synthesis from its data.

const withMinus = (rows) => rows.map(([name, ...cells]) => [name, ...cells.map((c) => c.replaceAll("-", "−"))]);

fillTable(byId("all").querySelector("table"), data.figures.header, withMinus(data.figures.rows));
for (const beam of data.beams) {
  const section = shape(byId("beams"), "section");
  shape(section, "h2", {}, beam.name);
  shape(section, "p", { class: beam.isShort ? "short" : "aside" }, beam.verdict);
  for (const picture of beam.pictures) shape(section, "img", picture);
  const tables = shape(section, "div", { class: "tables" });
  for (const { title, header, rows } of beam.tables) {
    const box = shape(tables, "div");
    shape(box, "h3", {}, title);
    fillTable(shape(box, "table"), header, withMinus(rows));
  }
}
