// The console's HTTP API, and the socket on which the page follows the fleet.

const RETRY_MS = 1000;
// The server says something every second.
const SILENCE_MS = 4000;

export class ApiError extends Error {
  constructor(text, status = 0) {
    super(text);
    this.status = status;
  }
}

// The token leaves the address bar, where it would be shown to everybody nearby.
export function keepToken(token = new URLSearchParams(location.search).get("token")) {
  if (token) {
    sessionStorage.setItem("token", token);
    history.replaceState(null, "", location.pathname + location.hash);
  }
  return sessionStorage.getItem("token");
}

export async function call(method, path, body, signal) {
  let response, answer;
  try {
    response = await fetch(`api/v1/${path}`, {
      method,
      headers: { Authorization: `Bearer ${encodeURIComponent(keepToken())}` },
      body: body && JSON.stringify(body),
      signal,
    });
    answer = await response.json();
  } catch {
    throw new ApiError("The console does not answer.");
  }
  if (answer.error) throw new ApiError(answer.error, response.status);
  return answer;
}

// The latest of each part, and who wants to hear of it.
export const parts = {};
const listeners = [];

export function onParts(names, listener) {
  listeners.push([names, listener]);
}

function take(news) {
  Object.assign(parts, news);
  for (const [names, listener] of listeners) {
    if (names.some((name) => name in news)) listener(parts);
  }
}

// Resolves when the socket has closed, or has fallen silent.
function listen(onHeard) {
  const address = new URL("api/v1/socket", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address, ["epc", keepToken()]);
  return new Promise((resolve) => {
    let timer = setTimeout(end, SILENCE_MS);
    function end() {
      clearTimeout(timer);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve();
    }
    socket.onclose = end;
    socket.onmessage = ({ data }) => {
      clearTimeout(timer);
      timer = setTimeout(end, SILENCE_MS);
      socket.send("more");
      onHeard();
      take(JSON.parse(data));
    };
  });
}

// Until the token is refused.
export async function follow({ onSession, onHeard, onLost }) {
  for (;;) {
    try {
      // A request that a dead network has swallowed would be waited on for minutes.
      onSession(await call("GET", "session", undefined, AbortSignal.timeout(SILENCE_MS)));
      await listen(onHeard);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.status === 401) return;
    }
    onLost();
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
