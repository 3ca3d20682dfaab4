// What the page needs to know about one reading.

import { frequency } from "./format.js";

const IMPEDANCE = [
  { name: "ρa, Ω·m", value: "rho_a", std: "rho_a_std", isLogarithmic: true },
  { name: "phase, °", value: "phase_deg", std: "phase_std" },
];
const TIPPER = [
  { name: "real", value: "re", std: "std" },
  { name: "imaginary", value: "im", std: "std" },
];

export const isTipper = (reading) => reading.element.startsWith("t");
export const isPrincipal = (reading) => ["zs", "zxy", "zyx"].includes(reading.element);
export const hasValue = (reading) => reading.re != null;
export const flagsOf = (reading) => reading.flags.split(" ").filter(Boolean);
export const doubtsOf = (row) => flagsOf(row).filter((flag) => flag !== "gap");
export const isFundamental = (row) => !/ x\d+$/.test(row.label);

/** The two numbers that stand for a reading. */
export const quantitiesOf = (reading) => (reading && isTipper(reading) ? TIPPER : IMPEDANCE);

export function nameOf(reading) {
  const hz = reading.label.includes("Hz") ? "" : frequency(reading.frequency_hz);
  return [reading.label, reading.element, hz].filter(Boolean).join(" ");
}
