// For a table that no other panel has claimed. One that is not declared shows its columns as they come.

import { declarationOf, headingOf } from "../declared.js";
import { caption, table } from "../dom.js";
import { levelOfFlags } from "../flags.js";
import { DASH, significant, withError } from "../format.js";

const MAX_ROWS = 60;
const MAX_NARROW_COLUMNS = 5;
const IN_THE_HEADING = ["time", "station"];

function cell(row, name, declared) {
  const [value, std] = [row[name], declared?.errors[name]];
  if (std) return withError(value, row[std]);
  if (typeof value === "boolean") return value ? "yes" : { text: "no", level: "doubtful" };
  if (name === "flags" && value) return { text: value, level: levelOfFlags(row) };
  if (typeof value !== "number" || Number.isInteger(value)) return String(value ?? DASH);
  return significant(value, declared && !declared.columns[name].is_given ? 4 : 5);
}

export function anyTablePanel(topic) {
  const declared = declarationOf(topic);
  return {
    id: topic,
    title: declared?.title ?? topic[0].toUpperCase() + topic.slice(1).replaceAll("_", " "),
    topics: [topic],
    isWide: !declared || declared.brief.length > MAX_NARROW_COLUMNS,
    select: (view) => view.rows(topic).length > 0 && { rows: view.rows(topic) },
    draw(body, { rows }) {
      const shown = rows.slice(0, MAX_ROWS);
      const given = [...new Set(shown.flatMap(Object.keys))].filter((name) => !IN_THE_HEADING.includes(name));
      const names = declared?.brief ?? given;
      const headings = names.map((name) => headingOf(topic, name) || name);
      body.replaceChildren(table(headings, shown.map((row) => names.map((name) => cell(row, name, declared)))));
      if (rows.length > MAX_ROWS) body.append(caption(`${MAX_ROWS} of ${rows.length} rows; the export has them all.`));
      if (declared) body.append(caption(declared.description));
    },
  };
}
