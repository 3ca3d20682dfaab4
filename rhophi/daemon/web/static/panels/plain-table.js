// For a topic that no panel has claimed.

import { caption, table } from "../dom.js";
import { DASH, significant } from "../format.js";

const MAX_ROWS = 60;
const IN_THE_HEADING = ["time", "station"];

function cell(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number" && !Number.isInteger(value)) return significant(value, 5);
  return String(value ?? DASH);
}

export const plainTablePanel = (topic) => ({
  id: topic,
  title: topic[0].toUpperCase() + topic.slice(1).replaceAll("_", " "),
  topics: [topic],
  isWide: true,
  select: (view) => view.rows(topic).length > 0 && { rows: view.rows(topic) },
  draw(body, { rows }) {
    const shown = rows.slice(0, MAX_ROWS);
    const columns = [...new Set(shown.flatMap(Object.keys))].filter((name) => !IN_THE_HEADING.includes(name));
    body.replaceChildren(table(columns, shown.map((row) => columns.map((name) => cell(row[name])))));
    if (rows.length > MAX_ROWS) body.append(caption(`${MAX_ROWS} of ${rows.length} rows; the export has them all.`));
  },
});
