// Keeps the screen on while a run lasts.

import { byId, element, setText } from "./dom.js";

const RETRY_MS = 10000;
const FRAME_MS = 1000;

let hold = null; // has `released` and `release()`
let askedMs = -Infinity;

/** Plain http has no wake lock, but Chromium and Firefox stay awake for a live video in sight, however small. */
async function playVideo() {
  const canvas = element("canvas", { width: 2, height: 2 });
  const paint = () => canvas.getContext("2d").fillRect(0, 0, 2, 2);
  paint();
  const video = element("video", { id: "awake-video", muted: true, playsInline: true, srcObject: canvas.captureStream() });
  const timer = setInterval(paint, FRAME_MS);
  const release = () => {
    clearInterval(timer);
    video.remove();
  };
  document.body.append(video);
  await video.play().catch(release);
  return {
    release,
    get released() {
      return video.paused;
    },
  };
}

export async function keepAwake({ status, survey }) {
  const isWanted = Boolean(survey?.is_running && status) && status.state !== "finished";
  const isHeld = Boolean(hold) && !hold.released;
  const held = navigator.wakeLock ? "stays on" : "should stay on; if not, lengthen its timeout";
  setText(byId("awake"), `Screen: ${isHeld ? held : "may sleep; lengthen its timeout"}`);
  if (isWanted === isHeld || (isWanted && performance.now() - askedMs < RETRY_MS)) return;
  hold?.release();
  hold = null;
  if (!isWanted) return;
  askedMs = performance.now();
  // A browser that saves its battery refuses.
  hold = await (navigator.wakeLock?.request("screen") ?? playVideo()).catch(() => null);
}
