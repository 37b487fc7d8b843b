// Draws each element as seen from the front, with 0 degrees to the right and 90 up. A state of null is off.

function elementsKey(data) {
  return (
    "Arrows: each element's direction, with 0° to the right and 90° up. Dashes: the wanted " +
    (data.drive ? "polarization. Yellow: diodes that conduct." : "polarization.")
  );
}

function drawElements(parent, data, entry) {
  parent.replaceChildren();
  // Rows of equal length, so that no element is left alone in the last one.
  const rows = Math.ceil(entry.states.length / Math.max(Math.floor(parent.clientWidth / 64), 1));
  parent.style.setProperty("--columns", Math.ceil(entry.states.length / rows));
  entry.states.forEach((asked, index) => {
    const number = index + 1;
    const isDead = data.dead.includes(number);
    const state = asked === null ? null : (data.stuck[number] ?? asked);
    const degrees = data.statesDeg[state];
    const angleText = isDead ? "dead" : state === null ? "off" : `${formatNumber(180 - ((540 - degrees) % 360))}°`;
    const figure = addNode(parent, "figure", { class: isDead ? "dead" : "", "data-element": index });
    const svg = addSvg(figure, "-36 -36 72 72", `Element ${number}: ${angleText}`);
    if (data.drive) drawDiodes(svg, data, number, state);
    if (entry.wanted !== null) addNode(svg, "path", { class: "wanted", d: "M-24 0H24", transform: `rotate(${-entry.wanted})` });
    const d = isDead ? "M-9 -9L9 9M9 -9L-9 9" : "M-19 0H19M11 -6L19 0L11 6";
    if (isDead || state !== null) addNode(svg, "path", { class: "arrow", d, transform: `rotate(${isDead ? 0 : -degrees})` });
    const caption = addNode(figure, "figcaption");
    addNode(caption, "b", {}, number);
    caption.append(number in data.stuck ? `${angleText} stuck` : angleText);
  });
}

function drawDiodes(svg, data, element, state) {
  const { ringDeg, lines, lit } = data.drive;
  const pitch = Math.min((ringDeg ? 188 : 66) / lines, 10);
  [...(lit[state] ?? "0".repeat(lines))].forEach((bit, diode) => {
    const turn = ringDeg && (ringDeg[diode] * Math.PI) / 180;
    const [cx, cy] = ringDeg
      ? [30 * Math.cos(turn), -30 * Math.sin(turn)]
      : [(diode - (lines - 1) / 2) * pitch, 30];
    const isAmong = (pairs) => pairs.some(([e, d]) => e === element && d === diode);
    const conducts = isAmong(data.shortedDiodes) || (bit === "1" && !isAmong(data.deadDiodes));
    const style = conducts ? "diode lit" : "diode";
    addNode(addNode(svg, "circle", { class: style, cx, cy, r: 0.4 * pitch }), "title", {}, `diode ${diode}`);
  });
}
