// A grounded-wire station has no readings. Its large numbers are the lowest sound frequency of V/I.

import { quantityOf } from "./declared.js";
import { frequency } from "./format.js";

export const WIRES_TOPIC = "mutual_impedance";

const isMeasured = (row) => row.mutual_re_ohm != null;

/** That row and its two quantities. Null for any other kind of station. */
export function wireNumbers(view) {
  const rows = view.rows(WIRES_TOPIC);
  if (!rows.length) return null;
  const row = rows.find((each) => each.frequency_hz === each.reference_hz) ?? rows.find(isMeasured) ?? rows[0];
  const resistivity = quantityOf(WIRES_TOPIC, "rho_abs");
  return {
    row,
    quantities: [
      { ...resistivity, name: resistivity.name.replace(",", ` at ${frequency(row.frequency_hz)},`) },
      quantityOf(WIRES_TOPIC, "phase_mrad"),
    ],
  };
}
