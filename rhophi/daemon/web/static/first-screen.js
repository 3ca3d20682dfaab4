// The panels that lead, by the station's method.

import { isPrincipal } from "./reading.js";
import { WIRES_TOPIC } from "./wires.js";

/** Dipoles without coils, which have only what they give together with a base. */
export function isTelluric(view) {
  const channels = Object.keys(view.status?.peak_levels ?? {});
  const hasOnlyDipoles = channels.length > 0 && channels.every((name) => "er".includes(name[0]));
  return !view.readings.some(isPrincipal) && (hasOnlyDipoles || view.rows("telluric").length > 0);
}

/** Their ids. Where several methods run at once, the chosen reading's leads. */
export function leadingPanels(view) {
  if (view.rows(WIRES_TOPIC).length) return ["wire-spectrum"];
  if (isTelluric(view)) return ["telluric", "transfer"];
  if (!view.reading) return [];
  return { carriers: ["profile"], controlled: ["steps"] }[view.reading.estimator] ?? ["sounding"];
}
