// The survey's visits, which all its views share, and asking the server about it.

import { ask } from "../dialog.js";
import { SecretNeeded, askNow, setSecret } from "../link.js";

const PATIENCE_MS = 600000; // a large export
const RUNNING_REFRESH_MS = 8000; // during a run the survey changes all the time

/**
 * Each of `visits` is a row of that table, with `verdict` (level, headline, advice) and the `reading` of the
 * chosen `kind`; either may be null. The array is replaced whenever it has been read again.
 */
export const survey = {
  ...{ name: "", revision: 0, visits: null, kinds: [], kind: null, trouble: "" },
  ...{ about: null, isRunning: true, isKept: true, mayMark: true, visitUnderWay: null },
};

export const isOutdated = (visit) => visit.layout !== visit.results_layout && Boolean(visit.verdict ?? visit.reading);

let wantedKind = sessionStorage.getItem("kind") ?? "";
let read = { subject: null, stamp: null, ms: 0 };
let isReading = false;

/** Throws an Error whose message is for the user. */
export async function post(path, fields = {}) {
  const secret = new URLSearchParams(location.hash.slice(1)).get("secret");
  let response, reply;
  try {
    response = await fetch(path, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ secret, ...fields }),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    reply = response.status === 413 ? { error: "that is too long to send" } : await response.json();
  } catch {
    throw new Error("no answer; check that rhophi is running, and the network");
  }
  if (!reply.ok) throw new (response.status === 401 ? SecretNeeded : Error)(reply.error);
  return reply;
}

/** As bytes, since the server knows more encodings. */
export async function asUpload(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return { name: file.name, content: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) };
}

function askForSecret() {
  ask("The survey needs the secret", [{ label: "It is in the address that rhophi logged", required: true, autocapitalize: "off" }], {
    Send: async (secret) => {
      setSecret(secret);
      await post("survey/visits");
      readAgain();
    },
  });
}

/** For whoever has just changed the survey. */
export function readAgain() {
  read = { ...read, subject: null };
  askNow();
}

export function chooseKind(key) {
  wantedKind = key;
  sessionStorage.setItem("kind", key);
  askNow();
}

/** Reads the visits if they may have changed, and then calls `onRead`. */
export async function keepRead({ survey: news, status }, onRead) {
  const marks = ["visit", "station", "state", "rejected", "note", "latitude_deg"].map((name) => status?.[name]);
  const subject = JSON.stringify([wantedKind, news.is_running && marks, status?.verdict?.level]);
  const isDue = !news.is_running || performance.now() - read.ms > RUNNING_REFRESH_MS;
  if (isReading || (news.task?.is_busy && read.stamp !== null) || (subject === read.subject && (news.stamp === read.stamp || !isDue))) return;
  isReading = true;
  read = { subject, stamp: news.stamp, ms: performance.now() };
  try {
    const { name, revision, visits, kinds, kind } = await post("survey/visits", { kind: wantedKind });
    Object.assign(survey, { name, revision, visits, kinds, kind, trouble: "" });
  } catch (error) {
    Object.assign(survey, { visits: null, trouble: error.message });
    if (error instanceof SecretNeeded) askForSecret();
    else setTimeout(readAgain, RUNNING_REFRESH_MS);
  }
  isReading = false;
  onRead();
}
