// Talking to the server. The page asks; a hidden page does not, and a failed request is simply made again.

import { setDeclarations } from "./declared.js";
import { setMeanings } from "./flags.js";
import { hasValue } from "./reading.js";

const PAUSE_MS = 400;
const OPENING_PAUSE_MS = 100;
const OPENING_MS = 2500;
const PATIENCE_MS = 10000;

/** @type {(value?: unknown) => void} */
let wake = () => {};
let clockLeadS = null; // of the daemon's computer over this one

/** The page has just been opened, and its first number may come at any moment. */
export const isOpening = (view) => performance.now() < OPENING_MS && !(view.reading && hasValue(view.reading));

export const askNow = () => wake();

async function get(path) {
  const response = await fetch(path, { cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 404 && path === "about") location.reload(); // the set-up page has this address now
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

export async function follow(view, onNews) {
  document.addEventListener("visibilitychange", askNow);
  let isConnected = false;
  for (;;) {
    if (!document.hidden) {
      try {
        if (!isConnected) {
          view.about = await get("about");
          setDeclarations(view.about.tables);
          setMeanings(view.about.advice);
        }
        const askedMs = [Date.now(), performance.now()];
        const query = new URLSearchParams({ have: view.stamps.join(), key: view.reading?.key ?? "" });
        const state = await get(`state?${query}`);
        clockLeadS = state.unix_s - Date.now() / 1000; // a slow answer makes commands look older, never newer
        view.take(state, askedMs);
        isConnected = true;
      } catch {
        isConnected = false;
      }
      onNews();
    }
    const pauseMs = isOpening(view) ? OPENING_PAUSE_MS : PAUSE_MS;
    await new Promise((resolve) => {
      wake = resolve;
      if (!document.hidden) setTimeout(resolve, isConnected ? pauseMs : 1000);
    });
  }
}

export class SecretNeeded extends Error {}

export function setSecret(secret) {
  history.replaceState(null, "", `#${new URLSearchParams({ secret })}`);
}

/** Throws an Error whose message is for the user. */
export async function send(command, fields = {}) {
  const secret = new URLSearchParams(location.hash.slice(1)).get("secret");
  const given = clockLeadS === null ? {} : { given_unix_s: Date.now() / 1000 + clockLeadS };
  let response, reply;
  try {
    response = await fetch("command", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ command, secret, ...given, ...fields }),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    reply = await response.json();
  } catch {
    throw new Error("no answer; see whether it took effect before you press again");
  }
  askNow();
  if (!reply.ok) throw new (response.status === 401 ? SecretNeeded : Error)(reply.error);
}
