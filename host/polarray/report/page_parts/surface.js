// Draws the elements of a planar array at their places, coloured by the phase of their states.
// A state of null is off.

function drawSurface(entry) {
  const radius = 0.45 * data.closestMm;
  const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
    const values = data.placesMm.map((place) => place[axis]);
    return [Math.min(...values) - 1.2 * radius, Math.max(...values) + 1.2 * radius];
  });
  byId("surface").replaceChildren();
  const width = Math.max(Math.min(byId("surface").clientWidth, (480 * (right - left)) / (top - bottom)), 320);
  const scale = Math.min(width / (right - left), 480 / (top - bottom));
  const height = scale * (top - bottom);
  const svg = addSvg(byId("surface"), `0 0 ${width} ${height + COLOUR_BAR_HEIGHT}`, "The elements");
  byId("surface").style.setProperty("--width", `${width}px`);
  const rows = [["Element", "x (mm)", "y (mm)", "State", "Phase (°)"]];
  entry.states.forEach((asked, index) => {
    const [number, [x, y]] = [index + 1, data.placesMm[index]];
    const state = asked === null ? null : (data.stuck[number] ?? asked);
    const { name, polarization } = data.states[state] ?? {};
    const isDead = data.dead.includes(number);
    const isDark = Math.cos(radians(entry.phasesDeg[state])) < 0.3;
    const element = addNode(svg, "g", {
      class: isDead ? "cell dead" : isDark ? "cell dark" : "cell",
      transform: `translate(${width / 2 + scale * (x - (left + right) / 2)} ${scale * (top - y)}) scale(${(scale * radius) / 10})`,
      "data-element": index,
    });
    const what = isDead ? "dead" : state === null ? "off" : `state ${state}, ${name}${number in data.stuck ? ", stuck" : ""}`;
    const lit = [...(data.drive?.lit[state] ?? "")].flatMap((bit, diode) => (bit === "1" ? [diode] : []));
    const diodes = data.drive && !isDead ? `; diodes on: ${lit.join(" ") || "none"}` : "";
    addNode(element, "title", {}, `Element ${number}: ${what}${diodes}`);
    rows.push([number, x, y, state, entry.phasesDeg[state]]);
    addNode(element, "circle", { r: 10, fill: isDead || state === null ? "transparent" : rgb(data.phaseColours, entry.phasesDeg[state] / 360) });
    if (isDead) addNode(element, "path", { d: "M-5 -5L5 5M5 -5L-5 5" });
    else if (typeof polarization === "string") addNode(element, "text", { y: 4 }, polarization[0].toUpperCase());
    else if (state !== null) addNode(element, "path", { d: "M-7 0H7", transform: `rotate(${-polarization})` });
  });
  drawColourBar(svg, width / 2 - 140, height, 280, data.phaseColours, { low: 0, high: 360, step: 90, title: "Phase of the state (°)" });
  addSaving(svg, () => rows);
}
