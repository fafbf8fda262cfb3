// Keeps a WebSocket to the service open, whatever happens to it.
const RETRY_MS = 700;
const SILENCE_MS = 4000;

export function connect(handlers) {
  const address = new URL("live?others=1", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  socket.binaryType = "arraybuffer";
  let watchdog = setTimeout(again, SILENCE_MS);

  // A pulled cable closes nothing, so silence counts as a close.
  function again() {
    clearTimeout(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    if (handlers.isOver()) return;
    handlers.onLink(false);
    setTimeout(() => connect(handlers), RETRY_MS);
  }

  socket.onopen = () => {
    // The token is in a cookie by now, and need not stay in view.
    if (location.search) history.replaceState(null, "", location.pathname);
    handlers.onLink(true);
  };
  socket.onclose = again;
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(again, SILENCE_MS);
    if (typeof data !== "string") return handlers.onFrame(data);
    const message = JSON.parse(data);
    if (message.layout) handlers.onLayout(message.layout);
    else handlers.onStatus(message);
  };
}
