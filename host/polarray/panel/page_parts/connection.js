// Keeps the WebSocket to the server, and sends it one request at a time.

const TOKEN = new URLSearchParams(location.search).get("token") ?? "";
const SILENCE_MS = 1700; // the server posts the board's state ten times a second
const RETRY_MS = 500;
const MAX_WAITING = 32;

// The function that takes each topic's messages. `lost` is told why the state is not known.
const listeners = {};
let [socket, silence, unanswered, waiting] = [null, null, 0, []];

const addressOf = (path, more = {}) => `${path}?${new URLSearchParams({ token: TOKEN, ...more })}`;

function connect() {
  socket = new WebSocket(`ws://${location.host}${addressOf("/socket")}`);
  socket.addEventListener("message", (event) => {
    const { topic, content } = JSON.parse(event.data);
    if (topic === "board") {
      clearTimeout(silence);
      if (!content.lost) silence = setTimeout(() => listeners.lost("The board has not answered."), SILENCE_MS);
    }
    listeners[topic](content);
    if (topic === "answer") {
      unanswered -= 1;
      sendNext();
    }
  });
  socket.addEventListener("close", async () => {
    clearTimeout(silence);
    [unanswered, waiting] = [0, []];
    const reply = await fetch(addressOf("/"), { method: "HEAD", signal: AbortSignal.timeout(RETRY_MS) }).catch(() => null);
    listeners.lost(
      reply?.status === 403
        ? "The panel was started again with another token. Open its new address."
        : "The panel's server can't be reached. Trying again.",
    );
    setTimeout(connect, RETRY_MS);
  });
}

// Asks for something. A choice of entry replaces one that is still waiting, so dragging builds no
// queue. Off drops whatever is waiting, and goes at once.
function ask(what, fields = {}) {
  if (socket.readyState !== WebSocket.OPEN) return listeners.answer({ error: "there is no connection, so nothing was sent." });
  if (what === "off") waiting = [];
  if (what === "select" && waiting.at(-1)?.do === "select") waiting.pop();
  if (waiting.length < MAX_WAITING) waiting.push({ do: what, ...fields });
  sendNext(what === "off");
}

function sendNext(isUrgent = false) {
  if (!waiting.length || (unanswered && !isUrgent)) return;
  unanswered += 1;
  socket.send(JSON.stringify(waiting.shift()));
}
