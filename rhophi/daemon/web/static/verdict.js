// The station's verdict is the daemon's. Only the page can know that it no longer hears from it.

import { duration } from "./format.js";

const STARVED_S = 3;
const HELD_UP_S = 2; // sooner, since the samples' time then stands still too

const lapse = (headline, advice) => ({ level: "bad", headline, advice, isLapse: true });

/** A row of the table `verdict`, or as much of one as applies. */
export function verdictOf(view) {
  const { status } = view;
  if (view.isStale) {
    const hasEnded = status?.state === "finished";
    return lapse("Not live", hasEnded ? "Start rhophi again." : "Check that rhophi is running, and the network.");
  }
  if (status?.held_up_s >= HELD_UP_S) {
    return lapse("Processing is held up", `For ${duration(status.held_up_s)}. Capture and the buttons go on.`);
  }
  if (status?.state === "waiting") return lapse("No device", "Measuring begins when it is there.");
  if (status?.state === "measuring" && view.starvedS > Math.max(STARVED_S, 3 / status.sample_rate_hz)) {
    return lapse("No samples", `None for ${duration(view.starvedS)}. Check the converter and its cable.`);
  }
  return status?.verdict ?? { level: "waiting", headline: status ? "Starting" : "Connecting", advice: "" };
}
