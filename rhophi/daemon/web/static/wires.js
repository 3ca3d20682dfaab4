// A grounded-wire station has no readings. Its headline is the lowest sound frequency of V/I.

import { declarationOf, quantityOf } from "./declared.js";
import { frequency, significant } from "./format.js";
import { flagsOf, isFundamental } from "./reading.js";

export const WIRES_TOPIC = "mutual_impedance";

const SEVERITY = ["bad", "doubtful", "waiting", "good"];
const REMEDIES = {
  no_signal: "Check the wires, the electrodes and the transmitter's frequency.",
  lost_lock: "The transmitter is off its listed frequency. Correct the site file.",
  interference: "Mains hum lies on this frequency. Use another.",
  low_coherence: "Raise the current, or wait.",
  miswired: "The resistivity is negative. Swap M and N, or correct the layout, then repeat.",
  no_geometry: "Give this station its layout in the site file.",
};

const isMeasured = (row) => row.mutual_re_ohm != null;

/** `{level, title, remedy}` for one row. */
export function judgeWire(view, row) {
  const flags = [...(view.status.rejected ? ["rejected"] : []), ...flagsOf(row)];
  const isWaiting = flags.includes("settling");
  const findings = flags
    .filter((flag) => !(isWaiting && flag === "no_signal"))
    .map((flag) => ({ ...view.advice(flag), ...(REMEDIES[flag] && { remedy: REMEDIES[flag] }) }))
    .map((each) =>
      each.level === "waiting" && view.status.state !== "measuring"
        ? { level: "doubtful", title: "Stopped too soon", remedy: "Repeat, and let the whole schedule run." }
        : each,
    );
  return gravest(findings) ?? { level: "good", title: "Good", remedy: "" };
}

const gravest = (findings) => findings.sort((a, b) => SEVERITY.indexOf(a.level) - SEVERITY.indexOf(b.level))[0];

/** The verdict on all the transmitter's frequencies, and two numbers. Null for any other kind of station. */
export function wiresHeadline(view) {
  const rows = view.rows(WIRES_TOPIC);
  if (!rows.length || !view.status) return null;
  const row = rows.find((each) => each.frequency_hz === each.reference_hz) ?? rows.find(isMeasured) ?? rows[0];
  const judged = [row, ...rows.filter(isFundamental)].map((each) => ({ ...judgeWire(view, each), row: each }));
  const { level, title, remedy, row: worst } = gravest(judged);
  const precision = `Phase ± ${significant(row.phase_std_mrad, 2)} mrad. Every frequency has been heard.`;
  const { label, unit } = declarationOf(WIRES_TOPIC).columns.rho_abs;
  return {
    verdict: { level, title, remedy: level === "good" ? precision : `${frequency(worst.frequency_hz)}: ${remedy}` },
    row,
    quantities: [
      { ...quantityOf(WIRES_TOPIC, "rho_abs"), name: `${label} at ${frequency(row.frequency_hz)}, ${unit}` },
      quantityOf(WIRES_TOPIC, "phase_mrad"),
    ],
  };
}
