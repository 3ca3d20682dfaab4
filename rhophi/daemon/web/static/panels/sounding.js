import { COLOURS, depthAxis, drawPair, mark, markedByFlags } from "../chart.js";
import { ELEMENTS_MEANING, elementName } from "../names.js";
import { hasValue, isNatural, isPrincipal, quantitiesOf } from "../reading.js";

const MIN_FREQUENCIES = 3; // of transmitters; natural bands are a curve from the start
const MARKS = {
  zs: { color: COLOURS.black, symbol: "diamond" },
  zxy: { color: COLOURS.blue, symbol: "circle" },
  zyx: { color: COLOURS.red, symbol: "square" },
};

const turned = (phaseDeg) => (phaseDeg > 0 ? phaseDeg - 180 : phaseDeg + 180);

/** With the phase of a yx element turned by 180°, so that it lies beside that of xy. */
export const folded = (row) => (row.element.endsWith("yx") && row.phase_deg != null ? { ...row, phase_deg: turned(row.phase_deg) } : row);

export default {
  id: "sounding",
  title: "Sounding",
  meaning: `Longer periods reach deeper. The phase of Ey over Hx is turned by 180° here. The ring is the chosen reading. ${ELEMENTS_MEANING}`,
  topics: ["impedance"],
  select({ readings, reading }) {
    const frequencies = new Set(readings.filter(isPrincipal).map((row) => row.frequency_hz));
    return frequencies.size > 0 && frequencies.size >= (isNatural(reading) ? 1 : MIN_FREQUENCIES) && { readings, estimator: reading.estimator };
  },
  draw(body, { readings, estimator }, view) {
    const own = readings.filter((row) => row.estimator === estimator && isPrincipal(row) && hasValue(row)).map(folded);
    const { x, xaxis } = depthAxis(own, isNatural(view.reading));
    const series = Object.entries(MARKS).flatMap(([element, { color, symbol }]) => {
      const rows = own.filter((row) => row.element === element).sort((a, b) => x(a) - x(b));
      const truths = rows.filter((row) => row.truth && element !== "zs").map((row) => folded({ ...row, ...row.truth, flags: "" }));
      return [
        { rows: truths, x, bare: true, style: { mode: "lines", line: { color, width: 1.5, dash: "dash" } } },
        ...markedByFlags(rows, elementName(element), color, symbol, 6).map((each) => ({ ...each, x })),
      ];
    });
    const chosen = own.filter((row) => row.key === view.reading.key);
    drawPair(body, quantitiesOf(), [...series, { rows: chosen, x, bare: true, style: mark("", COLOURS.black, "circle-open", 19) }], xaxis);
  },
};
