import { headingsOf } from "../declared.js";
import { fitTable } from "../dom.js";
import { signed } from "../format.js";
import { nameOf } from "../reading.js";

const MAX_ROWS = 8;

export default {
  id: "repeats",
  title({ rows }) {
    const agreeing = rows.filter((row) => row.agrees).length;
    return `Repeat of visit ${rows[0].earlier_visit}: ${agreeing} of ${rows.length} agree`;
  },
  meaning: "Each reading against the same one of the last visit to this station that was not rejected.",
  topics: ["repeats"],
  redrawMs: 0, // it must match its heading
  select: (view) => view.rows("repeats").length > 0 && { rows: view.rows("repeats") },
  draw(body, { rows }) {
    const shown = rows.length > MAX_ROWS ? [...rows].sort((a, b) => a.agrees - b.agrees).slice(0, MAX_ROWS) : rows;
    const cells = (row) => [
      nameOf(row),
      signed(row.rho_a_change_percent, 1),
      signed(row.phase_change_deg, 2),
      row.agrees ? { text: "agrees", level: "good" } : { text: "DIFFERS", level: "bad" },
    ];
    const headings = headingsOf("repeats", "rho_a_change_percent", "phase_change_deg", "agrees");
    fitTable(body, ["", ...headings], shown.map(cells));
  },
};
