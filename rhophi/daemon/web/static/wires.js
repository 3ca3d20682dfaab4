// A grounded-wire station has no readings. Its large numbers are the lowest sound frequency of V/I.

import { declarationOf, quantityOf } from "./declared.js";
import { frequency } from "./format.js";

export const WIRES_TOPIC = "mutual_impedance";

const isMeasured = (row) => row.mutual_re_ohm != null;

/** That row and its two quantities. Null for any other kind of station. */
export function wireNumbers(view) {
  const rows = view.rows(WIRES_TOPIC);
  if (!rows.length) return null;
  const row = rows.find((each) => each.frequency_hz === each.reference_hz) ?? rows.find(isMeasured) ?? rows[0];
  const { label, unit } = declarationOf(WIRES_TOPIC).columns.rho_abs;
  return {
    row,
    quantities: [
      { ...quantityOf(WIRES_TOPIC, "rho_abs"), name: `${label} at ${frequency(row.frequency_hz)}, ${unit}` },
      quantityOf(WIRES_TOPIC, "phase_mrad"),
    ],
  };
}
