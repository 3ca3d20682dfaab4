// Whether a reading can be trusted, in plain words. The words for each flag come from advice.py.

import { duration, significant } from "./format.js";
import { flagsOf, hasValue, isPrincipal } from "./reading.js";
import { wiresHeadline } from "./wires.js";

const ROUGH_PERCENT = 10;
const STARVED_S = 3;
const SEVERITY = ["bad", "doubtful", "waiting"];

const verdict = (level, title, remedy) => ({ level, title, remedy });

/** `{level, title, remedy}` for the station and its chosen reading. */
export function verdictOf(view) {
  const { status, reading } = view;
  if (view.isStale) {
    const remedy = status?.state === "finished" ? "Start rhophi again." : "Check that rhophi is running, and the network.";
    return verdict("bad", "Not live", remedy);
  }
  if (!status) return verdict("waiting", "Connecting", "");
  const isMeasuring = status.state === "measuring";
  if (isMeasuring && view.starvedS > Math.max(STARVED_S, 3 / status.sample_rate_hz)) {
    return verdict("bad", "No samples", `None for ${duration(view.starvedS)}. Check the converter and its cable.`);
  }
  const wires = wiresHeadline(view);
  if (wires) return wires.verdict;
  if (reading) {
    const own = judge(view, reading);
    return own.level === "good" ? { ...own, remedy: `${own.remedy} ${nextStep(view)}`.trim() } : own;
  }
  if (status.rejected) return view.advice("rejected");
  if (view.rows("telluric").length) return verdict("waiting", "Telluric site", "No coils here, so no ρa. See W and T below.");
  return isMeasuring ? view.advice("settling") : verdict("doubtful", "No reading", "Repeat, and wait longer.");
}

function nextStep(view) {
  if (view.status.state !== "measuring") return view.status.state === "stopped" ? "Move on, then press Next." : "";
  const waiting = otherVerdicts(view).filter((each) => each.level === "waiting").length;
  return waiting ? `Others settling: ${waiting}.` : "Stop, then move.";
}

/** Of the principal readings that are not the chosen one, each with its `reading`. */
export const otherVerdicts = (view) =>
  view.readings
    .filter((reading) => reading !== view.reading && isPrincipal(reading))
    .map((reading) => ({ reading, ...judge(view, reading) }));

export function judge(view, reading) {
  const { status } = view;
  const isMeasuring = status.state === "measuring";
  const flags = [...(status.rejected ? ["rejected"] : []), ...flagsOf(reading)];
  const findings = flags.map((flag) =>
    flag === "settling" && !isMeasuring
      ? verdict("doubtful", "Stopped too soon", "Repeat, and wait longer.")
      : view.advice(flag),
  );
  if (!hasValue(reading) && !findings.length) findings.push(view.advice("no_signal"));
  const percent = isPrincipal(reading) && hasValue(reading) ? (100 * reading.rho_a_std) / reading.rho_a : null;
  const precision = percent === null ? "" : `ρa ± ${significant(percent, 2)} %.`;
  const wantedPercent = status.target_percent ?? ROUGH_PERCENT;
  if (!flags.includes("settling")) {
    if (repeatOf(view, reading)?.agrees === false) {
      findings.push(verdict("doubtful", "Repeat differs", "Check the layout, repeat, and reject the odd one out."));
    }
    if (percent > wantedPercent) {
      findings.push(
        isMeasuring
          ? verdict("waiting", "Settling", `${precision} Wait for ${wantedPercent} %.`)
          : verdict("doubtful", "Imprecise", `${precision} Repeat, and wait for ${wantedPercent} %.`),
      );
    }
  }
  if (!findings.length) return verdict("good", "Good", precision);
  const [worst, ...others] = findings.sort((a, b) => SEVERITY.indexOf(a.level) - SEVERITY.indexOf(b.level));
  const also = others.length ? ` Also: ${others.map((each) => each.title.toLowerCase()).join(", ")}.` : "";
  return verdict(worst.level, worst.title, worst.remedy + also);
}

function repeatOf(view, reading) {
  const same = ["frequency_hz", "method", "element"];
  return view.rows("repeats").find((row) => same.every((name) => row[name] === reading[name]));
}
