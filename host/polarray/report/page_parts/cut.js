// Draws an entry's pattern in the xz cut, beside the uniform array's.

function drawCut(entry) {
  const [xs, co, cross, uniformCo, uniformCross] = curvesOf(entry, 4);
  byId("cut").replaceChildren();
  const cut = drawChart(
    byId("cut"),
    360,
    { low: -90, high: 90, step: 30, title: "θ (°)" },
    levelScale(entry.figures.xpl_db),
    [
      { xs, ys: uniformCo, style: "co uniform", name: "Uniform, co" },
      { xs, ys: uniformCross, style: "cross uniform", name: "Uniform, cross" },
      { xs, ys: co, style: "co", name: "Co-polar" },
      { xs, ys: cross, style: "cross", name: "Cross-polar" },
    ],
  );
  byId("readout").textContent = "Point at the plot, or tap it, to read its levels.";
  const read = (theta) => {
    const i = nearestIndex(xs, theta);
    const at = (curve) => `${formatNumber(curve[i], 1)} dB`;
    cut.mark(xs[i]);
    byId("readout").textContent =
      `θ = ${formatNumber(xs[i], 2)}°: co ${at(co)}, cross ${at(cross)}; ` +
      `uniform ${at(uniformCo)} and ${at(uniformCross)}`;
  };
  for (const kind of ["pointermove", "pointerdown"]) cut.on(kind, read);
}
