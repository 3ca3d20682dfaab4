import { COLOURS, axis, drawPair } from "../chart.js";
import { hasValue, quantitiesOf } from "../reading.js";

const MINUTES_FROM_S = 300;
const EARLY_SHARE = 0.03; // of the visit; the wild first values would flatten the rest

export default {
  id: "convergence",
  title: "Convergence",
  meaning: "The chosen reading as this visit goes on. It should level off while its error bars shrink.",
  select: (view) => view.history.some(hasValue) && { history: view.history },
  draw(body, { history }, { reading }) {
    const rows = history.filter((row) => hasValue(row) && row.elapsed_s >= EARLY_SHARE * history.at(-1).elapsed_s);
    const [unit, unitS] = rows.at(-1)?.elapsed_s > MINUTES_FROM_S ? ["min", 60] : ["s", 1];
    const x = (row) => row.elapsed_s / unitS;
    /** @type {object[]} */
    const series = [{ rows, x, style: { mode: "lines+markers", marker: { color: COLOURS.black, size: 6 } } }];
    if (reading?.truth && rows.length) {
      const ends = [0, rows.at(-1).elapsed_s].map((elapsed_s) => ({ ...reading.truth, elapsed_s }));
      const line = { color: COLOURS.blue, dash: "dash", width: 3 };
      series.push({ rows: ends, x, bare: true, style: { name: "true", mode: "lines", line } });
    }
    drawPair(body, quantitiesOf(reading), series, axis(`time in this visit, ${unit}`, { rangemode: "tozero" }), { logarithmic: false });
  },
};
