// What the page needs to know about one reading.

import { quantityOf } from "./declared.js";
import { frequency } from "./format.js";

export const isTipper = (reading) => reading.element.startsWith("t");
export const isPrincipal = (reading) => ["zs", "zxy", "zyx"].includes(reading.element);
export const hasValue = (reading) => reading.re != null;
export const isFundamental = (row) => !/ x\d+$/.test(row.label);

/** The two numbers that stand for a reading. */
export function quantitiesOf(reading) {
  if (reading && isTipper(reading)) return [quantityOf("readings", "re"), quantityOf("readings", "im")];
  return [quantityOf("readings", "rho_a", true), quantityOf("readings", "phase_deg")];
}

export function nameOf(reading) {
  const hz = reading.label.includes("Hz") ? "" : frequency(reading.frequency_hz);
  return [reading.label, reading.element, hz].filter(Boolean).join(" ");
}
