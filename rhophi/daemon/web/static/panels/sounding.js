import { COLOURS, MARKS_KEY, drawPair, logAxis, mark, markedByFlags } from "../chart.js";
import { hasValue, isPrincipal, quantitiesOf } from "../reading.js";

const MIN_FREQUENCIES = 3;
const MARKS = {
  zs: { name: "zs", color: COLOURS.black, symbol: "diamond" },
  zxy: { name: "zxy", color: COLOURS.blue, symbol: "circle" },
  zyx: { name: "zyx + 180°", color: COLOURS.red, symbol: "square" },
};

const x = (row) => row.frequency_hz;
const turned = (phaseDeg) => (phaseDeg > 0 ? phaseDeg - 180 : phaseDeg + 180);
const folded = (row) => (row.element === "zyx" ? { ...row, phase_deg: turned(row.phase_deg) } : row);

export default {
  id: "sounding",
  title: `Sounding (${MARKS_KEY})`,
  topics: ["impedance"],
  select({ readings, reading }) {
    const frequencies = new Set(readings.filter(isPrincipal).map(x));
    return frequencies.size >= MIN_FREQUENCIES && { readings, estimator: reading.estimator };
  },
  draw(body, { readings, estimator }, view) {
    const own = readings.filter((row) => row.estimator === estimator && isPrincipal(row));
    const series = Object.entries(MARKS).flatMap(([element, { name, color, symbol }]) => {
      const rows = own.filter((row) => row.element === element && hasValue(row)).sort((a, b) => x(a) - x(b));
      const truths = rows.filter((row) => row.truth && element !== "zs").map((row) => ({ ...row, ...row.truth }));
      return [
        { rows: truths.map(folded), x, bare: true, style: { mode: "lines", line: { color, width: 1.5, dash: "dash" } } },
        ...markedByFlags(rows.map(folded), name, color, symbol, 6).map((each) => ({ ...each, x })),
      ];
    });
    const chosen = own.filter((row) => row.key === view.reading.key && hasValue(row)).map(folded);
    series.push({ rows: chosen, x, bare: true, style: mark("", COLOURS.black, "circle-open", 19) });
    const xaxis = logAxis("Hz; deeper to the right", series.flatMap(({ rows }) => rows.map(x)));
    xaxis.range?.reverse();
    drawPair(body, quantitiesOf(), series, xaxis);
  },
};
