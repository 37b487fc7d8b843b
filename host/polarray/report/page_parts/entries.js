// What the pages of tables and the panel share: the entries' names, figures and curves.

const FIGURE_TITLES = {
  sll_db: "SLL (dB)",
  xpl_db: "XPL (dB)",
  tilt_deg: "Tilt (°)",
  loss_db: "Loss (dB)",
  widening: "Widening",
  beamwidth_deg: "Beamwidth (°)",
  directivity_dbi: "Directivity (dBi)",
  realized_gain_dbi: "Realized gain (dBi)",
  reflection_db: "Reflection (dB)",
  efficiency: "Efficiency",
  axial_ratio_db: "Axial ratio (dB)",
  purity_db: "Purity (dB)",
};
const MAX_DOTS = 40;
const NO_POWER_DB = -200;
const NO_VALUE = -32768;

function nameOf({ angle, label }) {
  return angle === null ? label : label === null ? `${angle}°` : `${angle}° (${label})`;
}

function figureText(figures, key) {
  if (!(key in figures)) return "";
  if (figures[key] === null) return "unknown";
  return figures[key] <= NO_POWER_DB ? "none" : formatNumber(figures[key], 2);
}

function figureKeys(entries) {
  return Object.keys(FIGURE_TITLES).filter((key) => entries.some((entry) => key in entry.figures));
}

// Decodes an entry's curves, which are stored as 16-bit hundredths of a decibel, and their angles.
// The samples of each are evenly spaced from -90 to 90 degrees.
function curvesOf(entry, count) {
  const view = new DataView(bytesOf(entry.curves).buffer);
  const length = view.byteLength / 2 / count;
  const sample = (at) => (view.getInt16(2 * at, true) === NO_VALUE ? null : view.getInt16(2 * at, true) / 100);
  const curve = (_, number) => Array.from({ length }, (_, i) => sample(number * length + i));
  return [Array.from({ length }, (_, i) => (180 * i) / (length - 1) - 90), ...Array.from({ length: count }, curve)];
}

function levelScale(highest) {
  const top = Math.min(10 * Math.ceil(Math.max(highest, 0) / 10), 40);
  const title = data.isBand ? "Highest level over the band (dB)" : "Level (dB)";
  return { low: -40, high: top, step: top ? 10 : 5, title };
}

// Shows an entry's figures. `plain` names the word that it is compared with.
function showFigures(entry, plain, moreRows = []) {
  const cells = (key) => [FIGURE_TITLES[key], figureText(entry.figures, key), figureText(entry.uniform, key)];
  fillTable(byId("figures"), ["", "This word", plain], [...figureKeys([entry]).map(cells), ...moreRows]);
}
