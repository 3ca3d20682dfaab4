// E against H over one cycle, worked out from the impedance. sin(phase) is the intercept over the height.

import { COLOURS, axis, drawChart } from "../chart.js";
import { isTipper } from "../reading.js";

const POINTS = 72;

function ellipse(name, phaseDeg, line) {
  const angles = Array.from({ length: POINTS + 1 }, (_, step) => (2 * Math.PI * step) / POINTS);
  const y = angles.map((angle) => Math.cos(angle + (phaseDeg * Math.PI) / 180));
  return { name, x: angles.map(Math.cos), y, mode: "lines", line };
}

export default {
  id: "lissajous",
  title: "Lissajous ellipse",
  meaning: "One cycle of the chosen reading's two fields, drawn from its phase. It is a line at 0° and a circle at 90°.",
  select({ reading }) {
    if (reading?.phase_deg == null) return false;
    const phaseDeg = Math.round(2 * reading.phase_deg) / 2; // finer would not show
    return { phaseDeg, element: reading.element, isVertical: isTipper(reading) };
  },
  draw(body, { phaseDeg, element, isVertical }) {
    const uniformDeg = { zs: 45, zxy: 45, zyx: -135 }[element];
    const traces = [ellipse("measured", phaseDeg, { color: COLOURS.black, width: 4 })];
    if (uniformDeg) {
      traces.push(ellipse("uniform earth", uniformDeg, { color: COLOURS.blue, width: 2, dash: "dot" }));
    }
    const square = () => ({ range: [-1.15, 1.15], tickvals: [-1, 0, 1], constrain: "domain" });
    drawChart(body, traces, {
      showlegend: true,
      xaxis: axis("H over its peak", square()),
      yaxis: axis(`${isVertical ? "vertical H" : "E"} over its peak`, { ...square(), scaleanchor: "x" }),
    });
  },
};
