// Shows what the server posts: the board's confirmed state, its predicted pattern, and any reading.

const READING_MS = 3000;
const SURFACE_KEY = "Seen from the front, with x to the right and y up. A line is a polarization, and L and R are circular.";

let [board, pattern, readingTimer] = [{ lost: "Connecting." }, null, null];

const sentence = (text) => text[0].toUpperCase() + text.slice(1);
const isPredicted = () => Boolean(pattern && pattern.key === board.patternKey);

function showBoard() {
  const entry = table.entries[board.entry];
  document.body.classList.toggle("lost", Boolean(board.lost));
  byId("panel").inert = Boolean(board.lost);
  byId("link").textContent = sentence(board.lost ?? "Connected");
  byId("name").textContent = board.lost ? "State unknown" : !board.word ? "Outputs off" : entry ? nameOf(entry) : "A word outside the table";
  byId("word").textContent = board.word ?? "";
  document.title = `${byId("name").textContent} · polarray`;
  markEntry(board.entry ?? null);
  showOwnElements();
  byId("faults").replaceChildren();
  for (const fault of board.faults ?? []) addNode(byId("faults"), "li", {}, sentence(fault));
  byId("fault-box").hidden = !board.faults?.length;
  byId("foreign").textContent = board.madeFor
    ? `The table was made for another array, with ${board.madeFor}. To predict and optimize for that one, start the panel with its --profile.`
    : "";
  if (board.lost) byId("notice").textContent = "";
  else showTools(board);
  markPattern();
}

function showOwnElements() {
  showElements(board.states, board.wanted, (board.word && pattern?.phasesDeg) || data.phasesDeg);
}

// The last pattern stays, greyed, until the next one has been computed.
function markPattern() {
  byId("pattern").hidden = !board.word || !pattern || Boolean(pattern.error);
  byId("pattern").classList.toggle("outdated", !isPredicted());
  byId("pattern-note").textContent = !board.word
    ? "None, while no word is known to be on the diodes."
    : `For ${data.about}. ${pattern?.error ? sentence(pattern.error) : isPredicted() ? `Judged for ${pattern.target}.` : "Computing."}`;
}

function drawPattern() {
  markPattern();
  if (byId("pattern").hidden) return;
  const plain = pattern.maps ? "Rounded" : "Uniform";
  for (const id of ["cut", "maps", "cuts"]) byId(id).replaceChildren();
  byId("plain-word").textContent = plain;
  byId(pattern.maps ? "cuts" : "cut").before(byId("legend"));
  showFigures(pattern, plain, pattern.maps ? beamRows(pattern) : []);
  if (!pattern.maps) return drawCut(pattern);
  drawMaps(pattern);
  drawCuts(pattern);
}

function showReading(level, remark) {
  byId("level").textContent = level;
  byId("meter-note").textContent = remark;
}

listeners.array = (content) => {
  Object.assign(data, content);
  pattern = null;
  byId("elements-key").textContent = data.isLine ? elementsKey(data) : SURFACE_KEY;
};
listeners.table = (content) => {
  showTable(content);
  board = { ...board, entry: undefined }; // so that the next state is drawn, even if it is the same
};
listeners.board = (content) => {
  if (JSON.stringify(content) === JSON.stringify(board)) return;
  const wasHidden = byId("pattern").hidden;
  board = content;
  showBoard();
  if (wasHidden) drawPattern();
};
listeners.lost = (lost) => listeners.board({ lost });
listeners.pattern = (content) => {
  const hasNewPhases = String(content.phasesDeg) !== String(pattern?.phasesDeg);
  pattern = content;
  drawPattern();
  if (hasNewPhases) showOwnElements();
};
listeners.answer = ({ error, notes }) => {
  byId("notice").className = error ? "failed" : "";
  byId("notice").textContent = error ? `Error: ${error}` : notes.map(sentence).join(" ");
};
listeners.reading = ({ error, levelDb, phaseDeg, ghz, isVirtual }) => {
  clearTimeout(readingTimer);
  if (error) return showReading("No reading", sentence(error));
  const remarks = [isVirtual ? "Virtual chamber" : "Live reading", ghz && `${ghz} GHz`, phaseDeg !== null && `${formatNumber(phaseDeg, 1)}°`];
  showReading(`${formatNumber(levelDb, 2)} dB`, remarks.filter(Boolean).join(", "));
  readingTimer = setTimeout(() => showReading("No reading", "The last one is too old."), READING_MS);
};

byId("meter").hidden = !data.hasMeter;
atEachWidth(() => {
  showBoard();
  drawPattern();
});
connect();
