// Correcting one visit. During a run the daemon takes the mark, and otherwise the survey itself.

import { ask } from "../dialog.js";
import { send } from "../link.js";
import { askPosition } from "../position.js";
import { typedNumber } from "./controls.js";
import { readAgain } from "./data.js";

const LAYOUT_NAMES = {
  dipole_m: ["dipole length", "m"],
  azimuth_deg: ["azimuth", "°"],
  contact_ohm: ["contact resistance", "Ω"],
  capacitance_pf: ["cable capacitance", "pF"],
};

const entriesOf = (layout) =>
  Object.entries(layout).flatMap(([channel, keys]) => Object.entries(keys).map(([key, value]) => ({ channel, key, value })));
const channelName = (channel) => channel[0].toUpperCase() + channel.slice(1);

export const layoutOf = (visit) => JSON.parse(visit.layout || "{}");

export function layoutText(layout) {
  const text = ({ channel, key, value }) => `${channelName(channel)} ${LAYOUT_NAMES[key][0]} ${value} ${LAYOUT_NAMES[key][1]}`;
  return entriesOf(layout).map(text).join(", ").replaceAll(" °", "°") || "as in the site file";
}

async function mark(command, fields) {
  await send(command, fields);
  readAgain();
}

export const rejectOrAccept = ({ id, rejected }) => mark(rejected ? "accept" : "reject", { visit: id });

export const askNote = ({ id, station }) =>
  ask(`Note on ${station}`, [{ label: "A line to add", required: true, maxLength: 2000 }], {
    Save: (text) => mark("note", { visit: id, text }),
  });

export function askName({ id, station }, visitCount) {
  const own = (name) => mark("rename", { visit: id, name });
  const all = (name) => mark("rename", { station, name });
  const actions = visitCount > 1 ? { "This visit": own, [`All ${visitCount} visits`]: all } : { Save: own };
  ask(`Rename ${station}`, [{ label: "New name", required: true, maxLength: 80, value: station }], actions);
}

export const askPlace = ({ id, station }) => askPosition(station, (fields) => mark("position", { visit: id, ...fields }));

/** An empty field means the site file's value, which it shows. */
export function askLayout(visit, siteLayout) {
  const [own, entries] = [layoutOf(visit), entriesOf(siteLayout)];
  const labelOf = ({ channel, key }) => `${channelName(channel)} ${LAYOUT_NAMES[key].join(", ")}`;
  const fields = entries.map((each) => ({
    label: labelOf(each),
    value: own[each.channel]?.[each.key] ?? "",
    placeholder: each.value == null ? "not given" : `${each.value} in the site file`,
  }));
  ask(`Layout at ${visit.station}`, fields, {
    Save(...texts) {
      const layout = {};
      entries.forEach((each, number) => ((layout[each.channel] ??= {})[each.key] = typedNumber(labelOf(each), texts[number])));
      return mark("layout", { visit: visit.id, layout });
    },
  });
}
