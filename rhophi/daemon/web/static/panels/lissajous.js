// E against H over one cycle, worked out from the impedance. sin(phase) is the intercept over the height.

import { COLOURS, axis, drawChart } from "../chart.js";
import { hasValue, isTipper } from "../reading.js";

const POINTS = 72;

function ellipse(name, phaseDeg, line) {
  const angles = Array.from({ length: POINTS + 1 }, (_, step) => (2 * Math.PI * step) / POINTS);
  const y = angles.map((angle) => Math.cos(angle + (phaseDeg * Math.PI) / 180));
  return { name, x: angles.map(Math.cos), y, mode: "lines", line };
}

export default {
  id: "lissajous",
  title: "Lissajous ellipse",
  select({ reading }) {
    const phaseDeg = reading && hasValue(reading) ? Math.round(2 * reading.phase_deg) / 2 : null; // finer would not show
    return { phaseDeg, element: reading?.element, isVertical: Boolean(reading && isTipper(reading)) };
  },
  draw(body, { phaseDeg, element, isVertical }) {
    const uniformDeg = { zs: 45, zxy: 45, zyx: -135 }[element];
    const traces = phaseDeg === null ? [] : [ellipse("measured", phaseDeg, { color: COLOURS.black, width: 4 })];
    if (traces.length && uniformDeg) {
      traces.push(ellipse("uniform earth", uniformDeg, { color: COLOURS.blue, width: 2, dash: "dot" }));
    }
    const square = () => ({ range: [-1.15, 1.15], tickvals: [-1, 0, 1], constrain: "domain" });
    drawChart(body, traces, {
      showlegend: true,
      xaxis: axis("H over its peak", square()),
      yaxis: axis(`${isVertical ? "Hz" : "E"} over its peak`, { ...square(), scaleanchor: "x" }),
    });
  },
};
