// What the page needs to know about one reading.

import { quantityOf } from "./declared.js";
import { frequency } from "./format.js";
import { elementName } from "./names.js";

export const isVlfEm = (reading) => reading?.element === "ts";
export const isTipper = (reading) => reading.element.startsWith("t");
export const isPrincipal = (reading) => ["zs", "zxy", "zyx"].includes(reading.element);
export const isNatural = (reading) => !["carriers", "controlled"].includes(reading.estimator);
export const hasValue = (reading) => (reading.re ?? reading.in_phase_percent) != null;
export const isFundamental = (row) => !/ x\d+$/.test(row.label);

/** A row of the table `vlf_em`, so that it can be chosen like a reading. */
export const asVlfEm = (row) => ({ ...row, element: "ts", estimator: "carriers", key: `vlf_em ${row.label} ${row.frequency_hz}` });

/** The two numbers that stand for a reading. */
export function quantitiesOf(reading) {
  if (isVlfEm(reading)) return [quantityOf("vlf_em", "in_phase_percent"), quantityOf("vlf_em", "quadrature_percent")];
  if (reading && isTipper(reading)) return [quantityOf("readings", "re"), quantityOf("readings", "im")];
  return [quantityOf("readings", "rho_a", true), quantityOf("readings", "phase_deg")];
}

/** As in "NAA 24 kHz, scalar". Any table's row has such a name, from those of the columns that it has. */
export function nameOf({ label, frequency_hz, element }) {
  const hz = frequency_hz == null || label?.includes("Hz") ? "" : frequency(frequency_hz);
  const source = [label?.replace(/ x(\d+)$/, ", harmonic $1"), hz].filter(Boolean).join(" ");
  return [source, element && elementName(element)].filter(Boolean).join(", ");
}
