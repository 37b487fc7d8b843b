// The panel's forms: loading and saving a table, optimizing an entry, and sweeping.

const SAVED_TEXTS = {
  true: "This table is the one in the flash.",
  false: "The flash holds another table, which returns at power-up.",
  null: "The flash holds no table.",
};

let foundEntry = null;

function on(id, kind, action) {
  byId(id).addEventListener(kind, (event) => {
    event.preventDefault();
    action();
  });
}

async function upload() {
  const [file] = byId("file").files;
  if (!file) return;
  const answer =
    file.size > data.maxUploadMb * 1e6
      ? { error: `the file ${file.name} is larger than the limit of ${data.maxUploadMb} MB.` }
      : await fetch(addressOf("/table.csv", { name: file.name }), { method: "POST", body: file })
          .then((reply) => reply.json())
          .catch(() => ({ error: "the file could not be sent." }));
  byId("file").value = "";
  listeners.answer(answer);
}

async function downloadTable() {
  const reply = await fetch(addressOf("/table.csv")).catch(() => null);
  if (reply?.ok) download(await reply.blob(), "table.csv");
  else listeners.answer({ error: "the table could not be read from the board." });
}

function showTools({ saved, sweep }) {
  byId("saved").textContent = data.hasFlash ? SAVED_TEXTS[saved] : "This board can't save a table.";
  byId("flash").hidden = !data.hasFlash;
  const early = sweep?.early ? ` Triggers that came too early: ${sweep.early}.` : "";
  byId("sweep-text").textContent = sweep ? `Sweep ${sweep.state}, at step ${sweep.steps}.${early}` : "";
}

listeners.search = ({ text, notes = [], share, found }) => {
  const isRunning = share !== undefined;
  byId("search-text").textContent = [text, ...notes.map(sentence)].join(" ");
  byId("cancel").hidden = byId("progress").hidden = !isRunning;
  if (share) byId("progress").value = share;
  else byId("progress").removeAttribute("value");
  foundEntry = found;
  byId("use-found").hidden = !found;
  if (found) byId("use-found").textContent = `Switch to ${nameOf(found)}`;
};

on("file", "change", upload);
on("download", "click", downloadTable);
on("load", "click", () => ask("load", { name: byId("bundled").value }));
on("save", "click", () => ask("save", { wake: byId("wake").checked }));
on("optimize", "submit", () => ask("optimize", { polarization: byId("new-polarization").value, direction: byId("new-direction").value }));
on("use-found", "click", () => {
  const key = foundEntry.label ? "label" : "angle";
  const index = table.entries.findIndex((entry) => entry[key] === foundEntry[key]);
  if (index < 0) listeners.answer({ error: "the table no longer has that entry." });
  else select(index);
});
on("sweep", "submit", () => ask("sweep", { pace: byId("pace").value, period_ms: byId("period").value, repeat: byId("repeat").checked }));
on("pace", "change", () => (byId("period").disabled = byId("pace").value !== "timer"));
for (const what of ["off", "cancel", "stop", "clear"]) on(what, "click", () => ask(what));
addEventListener("keydown", (event) => event.key === "Escape" && event.target.type !== "search" && ask("off"));
