// Asking for a position. The daemon reads the text, so the page takes every form that `ctl position` does.

import { ask } from "./dialog.js";

const EXAMPLES = ["48.1372 11.5756", "N 48 08.232 E 11 34.536", "32U 691611 5334758"];
const HELP = `As in ${EXAMPLES.map((each) => `“${each.replaceAll(" ", "\u00a0")}”`).join(" or ")}`;
const FIELDS = [
  {
    label: "Latitude and longitude, or UTM",
    required: true,
    maxLength: 160,
    autocapitalize: "characters",
    spellcheck: false,
  },
  { label: "Height, m (optional)", maxLength: 20 },
];

/** `save` gets the fields of the command `position`. */
export function askPosition(station, save) {
  // The unit keeps a height from being taken for the longitude, if that was forgotten.
  const withUnit = (height) => (/[a-z]$/i.test(height) ? height : `${height} m`);
  ask(`Position of ${station}`, FIELDS, {
    Save: (place, height) => save({ text: height ? `${place}; ${withUnit(height)}` : place }),
  }, HELP);
}
