// Draws the elements, and turns one at a click or a key. They are one stop for the Tab key.

let focusedElement = 0;

const elementNodes = () => document.querySelectorAll(".turnable [data-element]");

// `states` is null while the outputs are off, and undefined while the board's state is not known.
function showElements(states, wanted, phasesDeg) {
  const hadFocus = document.activeElement.closest(".turnable");
  for (const id of ["elements", "surface", "element-readout"]) byId(id).replaceChildren();
  if (states === undefined) return;
  const entry = { states: states ?? data.placesMm.map(() => null), wanted, phasesDeg };
  if (data.isLine) drawElements(byId("elements"), data, entry);
  else drawSurface(entry);
  elementNodes().forEach((node, index) => {
    node.setAttribute("role", "button");
    node.setAttribute("tabindex", index === focusedElement ? 0 : -1);
  });
  byId("surface").firstChild?.setAttribute("role", "group");
  if (hadFocus) elementNodes()[focusedElement]?.focus({ preventScroll: true });
}

function turn(event) {
  const node = event.target.closest("[data-element]");
  if (node) ask("turn", { element: Number(node.dataset.element), by: event.shiftKey === byId("backward").checked ? 1 : -1 });
}

for (const box of document.querySelectorAll(".turnable")) {
  box.addEventListener("click", turn);
  box.addEventListener("focusin", ({ target }) => {
    if (!target.dataset.element) return;
    focusedElement = Number(target.dataset.element);
    elementNodes().forEach((node) => node.setAttribute("tabindex", node === target ? 0 : -1));
    byId("element-readout").textContent = data.isLine ? "" : target.querySelector("title").textContent;
  });
  box.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: data.columns, ArrowDown: -data.columns, Enter: 0, " ": 0 }[event.key];
    if (step === undefined || !event.target.dataset.element) return;
    event.preventDefault();
    if (step) elementNodes()[focusedElement + step]?.focus();
    else turn(event);
  });
}
