// What this site gives together with a base. W has its own names and marks, so that it never passes for Z.

import { COLOURS, depthAxis, drawPair, markedByFlags } from "../chart.js";
import { meaningOf, quantityOf } from "../declared.js";
import { fitTable } from "../dom.js";
import { DASH, duration, frequency, signed, significant } from "../format.js";
import { elementName } from "../names.js";
import { folded } from "./sounding.js";

const MARKS = [
  { color: COLOURS.green, symbol: "triangle-up" },
  { color: COLOURS.black, symbol: "triangle-down" },
];
const BASES = { stamps: "the time stamps", magnetic: "H at both sites", electric: "E, assuming layers" };

const tensorPanel = (id, title, elements, size, meaning) => ({
  id,
  title: ({ rows }) => title(rows[0].base),
  meaning,
  topics: ["telluric"],
  select(view) {
    const rows = view.rows("telluric");
    return rows.some((row) => row.element === elements[0]) && { rows };
  },
  draw(body, { rows }) {
    const drawn = rows.filter((row) => elements.includes(row.element) && row.method === "direct" && row.magnitude != null);
    const { x, xaxis } = depthAxis(drawn, true);
    const series = elements.flatMap((element, number) => {
      const { color, symbol } = MARKS[number];
      const own = drawn.filter((row) => row.element === element).map(folded);
      return markedByFlags(own, elementName(element).split(" ")[0], color, symbol, 7).map((each) => ({ ...each, x }));
    });
    drawPair(body, [quantityOf("telluric", size, size === "rho_w"), quantityOf("telluric", "phase_deg")], series, xaxis);
  },
});

const label = (text, ...columns) => ({ text, meaning: columns.map((name) => meaningOf("link", name)).join("\n") });

const link = {
  id: "link",
  title: ({ rows }) => `Link to ${rows[0].base}`,
  meaning: "How much of the visit was paired with the other site, and how their clocks compare.",
  topics: ["link"],
  select: (view) => view.rows("link").length > 0 && { rows: view.rows("link") },
  draw(body, { rows: [row] }) {
    const offset = `${signed(1000 * row.offset_s, 3)} ± ${significant(1000 * row.offset_error_s, 2)} ms`;
    const basis = BASES[row.basis];
    const cells = [
      [label("Paired", "paired_s", "unpaired_s"), `${duration(row.paired_s)}; not paired ${duration(row.unpaired_s)}`],
      [label("Clock drift", "drift_ppm"), row.locked ? `${signed(row.drift_ppm, 1)} ppm` : "not followed"],
      [label("Clock offset", "offset_s", "offset_error_s"), offset],
      [label("Offset from", "basis"), row.stamps_agree === false ? { text: `${basis}; the stamps disagree`, level: "doubtful", isWords: true } : basis],
      [label("Phase holds to", "phase_holds_to_hz"), row.phase_holds_to_hz == null ? DASH : frequency(row.phase_holds_to_hz)],
    ];
    fitTable(body, ["", ""], cells);
  },
};

export default [
  tensorPanel("telluric", (base) => `T: E here over E at ${base}`, ["txx", "tyy"], "magnitude", "The telluric tensor: each dipole over the base's parallel one. It is 1 where the ground is as at the base, and smaller over a conductor."),
  tensorPanel("transfer", (base) => `W, not Z: E here over H at ${base}`, ["wxy", "wyx"], "rho_w", "Each dipole over the base's coil across it. W equals this site's impedance only if H is the same at both sites. The phase of Ey is turned by 180° here."),
  tensorPanel("magnetic", (base) => `M: H here over H at ${base}`, ["mxx", "myy"], "magnitude", "Where it is 1, W can stand for the impedance."),
  link,
];
