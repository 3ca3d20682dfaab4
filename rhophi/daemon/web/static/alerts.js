// A sound and a vibration when a station is done or goes wrong, for an operator who is not looking.

import { byId, setText } from "./dom.js";
import { verdictOf } from "./verdict.js";

const STEADY_MS = 1500; // a verdict that passes sooner is not worth a look
const AGAIN_MS = 30000; // so that one that comes and goes does not nag
const SIGNALS = {
  done: { notesHz: [880, 1320], noteMs: 140, gapMs: 40 },
  wrong: { notesHz: [440, 440, 330], noteMs: 320, gapMs: 130 },
};

let audio = null;
let isMuted = localStorage.getItem("muted") === "true";
let latest = { subject: "", sinceMs: 0, isTold: true };
const toldMs = new Map();

/** "done", "wrong" or null. What the user has just done herself needs no signal. */
function newsOf(view) {
  const { status } = view;
  if (!status || status.state === "finished") return null;
  const { level, isLapse } = verdictOf(view);
  if (status.rejected && !isLapse) return null;
  if (level === "good") return "done";
  return level !== "waiting" || status.stop_reason ? "wrong" : null;
}

function signal({ notesHz, noteMs, gapMs }) {
  if (isMuted || !audio) return;
  navigator.vibrate?.(notesHz.flatMap(() => [noteMs, gapMs]));
  if (audio.state !== "running") return; // or the notes would come later, about another station
  const volume = new GainNode(audio, { gain: 0.3 });
  volume.connect(audio.destination);
  notesHz.forEach((frequency, number) => {
    const note = new OscillatorNode(audio, { frequency, type: "square" });
    const startS = audio.currentTime + (number * (noteMs + gapMs)) / 1000;
    note.connect(volume);
    note.start(startS);
    note.stop(startS + noteMs / 1000);
  });
}

function showState() {
  setText(byId("mute"), isMuted ? "Turn the sound on" : "Mute");
  const means = "vibrate" in navigator ? "Sound and vibration" : "Sound";
  setText(byId("sound"), `${means}: ${isMuted ? "off" : audio ? "on" : "after a tap"}`);
}

/** Browsers allow neither before the page has been touched. */
function allow() {
  if (!isMuted) audio ??= new AudioContext();
  const resumed = audio?.resume();
  showState();
  return resumed;
}

export function setUpAlerts() {
  for (const event of ["click", "keydown"]) document.addEventListener(event, allow);
  byId("mute").onclick = async () => {
    isMuted = !isMuted;
    localStorage.setItem("muted", String(isMuted));
    await allow();
    signal(SIGNALS.done); // to set the volume by
  };
  showState();
}

export function followVerdict(view) {
  const [news, nowMs] = [view.survey?.is_running ? newsOf(view) : null, performance.now()];
  const subject = JSON.stringify([view.visit, news, view.status?.stop_reason]);
  if (subject !== latest.subject) latest = { subject, sinceMs: nowMs, isTold: !news };
  if (latest.isTold || nowMs - latest.sinceMs < STEADY_MS) return;
  const told = `${view.visit} ${news}`;
  if (nowMs - (toldMs.get(told) ?? -Infinity) < AGAIN_MS) return;
  latest.isTold = true;
  toldMs.set(told, nowMs);
  signal(SIGNALS[news]);
}
