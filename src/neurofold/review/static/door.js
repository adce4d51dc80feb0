// The way in: the token, the reader's name, and every request to the server.
import { byId, setText } from "./words.js";

const UNREACHABLE = "The server cannot be reached. Start it again, or check the connection, and then repeat this.";
const PATIENCE_MS = 30000;
let credentials = {}; // The token lives here only, and is gone with the tab.

export const authorised = (url, options = {}) => fetch(url, { ...options, headers: { ...options.headers, ...credentials } });

async function request(url, options) {
  let reply, body;
  try {
    reply = await authorised(url, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
    body = await reply.json();
  } catch {
    throw new Error(UNREACHABLE);
  }
  if (!reply.ok) throw Object.assign(new Error(body.message), { status: reply.status });
  return body;
}

export const get = (route, query) => request(`${route}?${new URLSearchParams(query)}`);
export const post = (route, body) => request(route, { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" } });

// Shows a form until `attempt` succeeds, and gives what that gives.
function untilAccepted(form, attempt) {
  form.hidden = false;
  form.querySelector("label input").select();
  form.querySelector("label input").focus();
  return new Promise((resolve) => {
    form.onsubmit = async (event) => {
      event.preventDefault();
      try {
        resolve(await attempt());
        form.hidden = true;
        setText("door-refusal", "");
      } catch (error) {
        setText("door-refusal", error.message);
      }
    };
  });
}

export async function unlock() {
  const withToken = () => {
    const token = byId("token").value.trim();
    credentials = /[^ -~]/.test(token) ? {} : { Authorization: `Bearer ${token}` };
    return get("session").catch((error) => {
      throw error.status === 401 ? new Error("That is not this server's token.") : error;
    });
  };
  return get("session").catch((error) => {
    if (error.status !== 401) throw error;
    return untilAccepted(byId("unlock"), withToken);
  });
}

// Gives the reader's queue. A tab remembers its reader, so that a reload goes on where it was.
export async function signIn(session, again) {
  const remembered = JSON.parse(sessionStorage.getItem("seat"));
  const queueOf = async (seat) => {
    const queue = await get("queue", seat);
    sessionStorage.setItem("seat", JSON.stringify({ reader: queue.progress.reader, blind: queue.blind }));
    return queue;
  };
  if (remembered && !again) return queueOf(remembered);
  byId("name").value = remembered?.reader ?? session.reader ?? "";
  Object.assign(byId("blind"), { checked: session.blind || Boolean(remembered?.blind), disabled: session.blind });
  return untilAccepted(byId("sign-in"), () => queueOf({ reader: byId("name").value, blind: byId("blind").checked }));
}
