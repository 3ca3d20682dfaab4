// Talking to the set-up's server. Every answer is the whole state, and requests go one at a time, in order.

import { ask } from "../dialog.js";
import { byId } from "../dom.js";

const PAUSE_MS = 400;
const PATIENCE_MS = 30000;

export const link = { state: null, isLost: false, isStarting: false, isOnTheBench: false, onNews: () => {} };

let queue = Promise.resolve();

class NoAnswer extends Error {}

function askForSecret() {
  if (byId("dialog").open) return;
  ask("The set-up needs the secret", [{ label: "It is in the address that rhophi logged", required: true, autocapitalize: "off" }], {
    Send: (secret) => {
      history.replaceState(null, "", `#${new URLSearchParams({ secret })}`);
      return order("state");
    },
  });
}

async function post(action, fields) {
  const secret = new URLSearchParams(location.hash.slice(1)).get("secret");
  let response, reply;
  try {
    response = await fetch("/setup/ask", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ action, secret, on_the_bench: link.isOnTheBench, ...fields }),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    if (response.status === 404 || response.status === 405) {
      // The run has taken over this address.
      if (location.pathname === "/") location.reload();
      else location.replace(`/${location.hash}`);
      return await new Promise(() => {});
    }
    reply = await response.json();
  } catch {
    link.isLost = true;
    throw new NoAnswer("no answer; see whether it took effect before you press again");
  }
  link.isLost = false;
  if (response.status === 401) askForSecret();
  if (!reply.ok) throw new Error(reply.error);
  link.state = reply;
  link.isStarting = reply.is_starting;
}

/** Throws an Error whose message is for the user. */
export function order(action, fields = {}) {
  const done = queue.then(() => post(action, fields)).finally(() => link.onNews());
  queue = done.catch(() => {});
  return done;
}

/** The server may make way for the run before it has answered. */
export async function start(name) {
  try {
    await order("start", { name });
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    link.isStarting = true;
  }
}

export async function follow() {
  for (;;) {
    if (!document.hidden) await order("state").catch(() => {});
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
}
