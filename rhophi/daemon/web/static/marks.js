// The dialogs that correct a visit, during a run or in a closed survey.
// Each takes `order(command, fields)`, which sends the mark.

import { ask } from "./dialog.js";
import { typedNumber } from "./format.js";
import { channelName } from "./names.js";

const LAYOUT_KEYS = {
  dipole_m: ["length", "m"],
  azimuth_deg: ["azimuth", "°"],
  contact_ohm: ["contact resistance", "Ω"],
  capacitance_pf: ["capacitance", "pF"],
};

const withUnit = (value, unit) => (unit === "°" ? `${value}°` : `${value} ${unit}`);

const entriesOf = (layout) =>
  Object.entries(layout ?? {}).flatMap(([channel, keys]) => Object.entries(keys).map(([key, value]) => ({ channel, key, value })));

/** As in "Dipole ex length 8 m (site file 10 m)". Empty for a visit that has no layout of its own. */
export function layoutInWords(layout, siteLayout) {
  const words = entriesOf(layout).map(({ channel, key, value }) => {
    const [name, unit] = LAYOUT_KEYS[key];
    const usual = siteLayout?.[channel]?.[key];
    return `${channelName(channel)} ${name} ${withUnit(value, unit)}${usual == null ? "" : ` (site file ${withUnit(usual, unit)})`}`;
  });
  return words.join("; ");
}

/** `layout` has the visit's own values, and `siteLayout` all that may be changed, with the site file's values. */
export function askLayout({ visit, station, layout, siteLayout }, order) {
  const keys = Object.keys(LAYOUT_KEYS);
  const isContact = ({ key }) => Number(keys.indexOf(key) > 1);
  const entries = entriesOf(siteLayout).sort((a, b) => isContact(a) - isContact(b));
  const fields = entries.map(({ channel, key, value }) => ({
    label: `${channelName(channel)} ${LAYOUT_KEYS[key].join(", ")}`,
    name: `${channel}.${key}`,
    value: layout?.[channel]?.[key] ?? "",
    placeholder: value == null ? "not given" : `site file: ${value}`,
    inputMode: "decimal",
  }));
  const save = (...texts) => {
    const change = {};
    entries.forEach(({ channel, key }, number) => {
      const value = texts[number] ? typedNumber(fields[number].label, texts[number]) : null;
      change[channel] = { ...change[channel], [key]: value };
    });
    return order("layout", { visit, layout: change });
  };
  const hasScale = entries.some(({ channel }) => channel[0] === "e" && !("dipole_m" in siteLayout[channel]));
  const help = [
    "For this visit only. An empty field is as in the site file.",
    hasScale ? "A dipole's length can be changed only where the site file gives dipole_m, not a scale." : "",
  ];
  ask(`Layout of ${station}`, fields, { Save: save }, help.join(" "));
}

/** With `hasOtherVisits`, the user chooses whether those are renamed too. */
export function askRename({ visit, station, hasOtherVisits }, order) {
  const own = (name) => order("rename", { visit, name });
  const all = (name) => order("rename", { station, name });
  const actions = hasOtherVisits ? { "This visit": own, "All its visits": all } : { Save: own };
  ask(`Rename ${station}`, [{ label: "New name", value: station, required: true, maxLength: 80 }], actions);
}
