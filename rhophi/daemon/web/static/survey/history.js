// What has been said about a visit, and its earlier results. Nothing is ever overwritten.

import { caption, element, table } from "../dom.js";
import { withError } from "../format.js";
import { nameOf, quantitiesOf } from "../reading.js";
import { layoutText } from "./marks.js";

const SOURCES = { gps: "from the GPS", typed: "as typed", repeat: "from the earlier visit", "site file": "from the site file" };

export const timeText = (time) => time.slice(0, 19).replace("T", " ");

export function positionText({ latitude_deg, longitude_deg, elevation_m }, source) {
  if (latitude_deg == null) return "none";
  const degrees = (value, sides) => `${Math.abs(value).toFixed(6)}° ${sides[Number(value < 0)]}`;
  const height = elevation_m == null ? "" : `${elevation_m} m high`;
  return [degrees(latitude_deg, "NS"), degrees(longitude_deg, "EW"), height, SOURCES[source] ?? source].filter(Boolean).join(", ");
}

const TEXTS = {
  begin: ({ station }) => `Begun as ${station}`,
  resume: () => "Resumed",
  reject: () => "Rejected",
  accept: () => "Accepted",
  note: ({ text }) => `Note: ${text}`,
  position: (entry) => `Position: ${positionText(entry, entry.source)}`,
  rename: ({ station, name }) => `Renamed from ${station} to ${name}`,
  layout: ({ layout }) => `Layout: ${layoutText(layout)}`,
};

export function historyOf({ marks, revisions }, kind) {
  const lastFix = marks.findLast((entry) => entry.source === "gps"); // the others were on the way to it
  const told = marks.filter((entry) => TEXTS[entry.mark] && (entry.source !== "gps" || entry === lastFix));
  const line = (entry) => element("li", {}, element("time", {}, timeText(entry.time)), TEXTS[entry.mark](entry));
  const parts = [element("h2", {}, "History"), element("ol", { id: "history" }, ...told.map(line))];
  if (revisions.length > 1) {
    const quantities = quantitiesOf(kind);
    const cells = (row) => [
      row.revision ? `Revision ${row.revision}` : "As measured",
      ...quantities.map(({ value, std }) => withError(row[value], row[std])),
    ];
    parts.push(table([nameOf(kind), ...quantities.map(({ name }) => name)], revisions.map(cells)));
  }
  return [...parts, caption(told.length ? "Earlier values are kept, here and in the survey. Times are UTC." : "No change has been recorded.")];
}
