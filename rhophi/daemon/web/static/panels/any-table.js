// For a table that no other panel has claimed. One that is not declared shows its columns as they come.

import { declarationOf, headingsOf } from "../declared.js";
import { caption, fitTable } from "../dom.js";
import { flagCell } from "../flags.js";
import { DASH, significant, withError, yesOrNo } from "../format.js";
import { capitalised, methodName } from "../names.js";
import { nameOf } from "../reading.js";

const MAX_ROWS = 60;
const MAX_NARROW_COLUMNS = 5;
const IN_THE_HEADING = ["time", "station"];
const IN_THE_NAME = ["label", "frequency_hz", "element"];

const inWords = (name) => name.replaceAll("_", " ");

function cell(row, name, declared) {
  const [value, std] = [row[name], declared?.errors[name]];
  if (std) return withError(value, row[std]);
  if (typeof value === "boolean") return yesOrNo(value);
  if (name === "flags") return flagCell(row);
  if (name === "method") return methodName(value);
  if (typeof value !== "number" || Number.isInteger(value)) return String(value ?? DASH);
  return significant(value, declared && !declared.columns[name].is_given ? 4 : 5);
}

export function anyTablePanel(topic) {
  const declared = declarationOf(topic);
  return {
    id: topic,
    title: declared?.title ?? capitalised(inWords(topic)),
    meaning: declared?.description,
    topics: [topic],
    isWide: !declared || declared.brief.length > MAX_NARROW_COLUMNS,
    select: (view) => view.rows(topic).length > 0 && { rows: view.rows(topic) },
    draw(body, { rows }) {
      const shown = rows.slice(0, MAX_ROWS);
      const given = [...new Set(shown.flatMap(Object.keys))].filter((name) => !IN_THE_HEADING.includes(name));
      const isNamed = Boolean(declared?.columns.label);
      const isMeasured = (name) => shown.some((row) => row[name] != null && row[name] !== "");
      const names = (declared?.brief ?? given).filter((name) => isMeasured(name) && !(isNamed && IN_THE_NAME.includes(name)));
      const headings = declared ? headingsOf(topic, ...names) : names.map(inWords);
      const cells = (row) => [...(isNamed ? [nameOf(row)] : []), ...names.map((name) => cell(row, name, declared))];
      fitTable(body, [...(isNamed ? [""] : []), ...headings], shown.map(cells));
      if (rows.length > MAX_ROWS) body.append(caption(`${MAX_ROWS} of ${rows.length} rows; the export has them all.`));
      if (declared) body.append(caption(declared.description));
    },
  };
}
