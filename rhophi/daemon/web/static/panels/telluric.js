// What this site gives together with a base. W has its own names and marks, so that it never passes for Z.

import { COLOURS, MARKS_KEY, drawPair, logAxis, markedByFlags } from "../chart.js";
import { quantityOf } from "../declared.js";
import { table } from "../dom.js";
import { DASH, duration, frequency, signed, significant } from "../format.js";

const MARKS = [
  { color: COLOURS.green, symbol: "triangle-up" },
  { color: COLOURS.black, symbol: "triangle-down" },
];
const BASES = { stamps: "the time stamps", magnetic: "H at both sites", electric: "E, assuming layers" };

const x = (row) => row.frequency_hz;
const turned = (phaseDeg) => (phaseDeg > 0 ? phaseDeg - 180 : phaseDeg + 180);
const folded = (row) => (row.element === "wyx" && row.phase_deg != null ? { ...row, phase_deg: turned(row.phase_deg) } : row);

const tensorPanel = (id, title, elements, size) => ({
  id,
  title: ({ rows }) => `${title(rows[0].base)} (${MARKS_KEY})`,
  topics: ["telluric"],
  select(view) {
    const rows = view.rows("telluric");
    return rows.some((row) => row.element === elements[0]) && { rows };
  },
  draw(body, { rows }) {
    const series = elements.flatMap((element, number) => {
      const { color, symbol } = MARKS[number];
      const own = rows.filter((row) => row.element === element && row.method === "direct" && row.magnitude != null);
      const name = element === "wyx" ? "wyx + 180°" : element;
      return markedByFlags(own.map(folded), name, color, symbol, 7).map((each) => ({ ...each, x }));
    });
    const xaxis = logAxis("Hz; deeper to the right", series.flatMap((each) => each.rows.map(x)));
    xaxis.range?.reverse();
    drawPair(body, [quantityOf("telluric", size, size === "rho_w"), quantityOf("telluric", "phase_deg")], series, xaxis);
  },
});

const link = {
  id: "link",
  title: ({ rows }) => `Link to ${rows[0].base}`,
  topics: ["link"],
  select: (view) => view.rows("link").length > 0 && { rows: view.rows("link") },
  draw(body, { rows: [row] }) {
    const offset = `${signed(1000 * row.offset_s, 3)} ± ${significant(1000 * row.offset_error_s, 2)} ms`;
    const basis = BASES[row.basis];
    const cells = [
      ["Paired", `${duration(row.paired_s)}; not paired ${duration(row.unpaired_s)}`],
      ["Drift", row.locked ? `${signed(row.drift_ppm, 1)} ppm` : "not followed"],
      ["Offset", offset],
      ["From", row.stamps_agree === false ? { text: `${basis}; the stamps disagree`, level: "doubtful" } : basis],
      ["Phase holds to", row.phase_holds_to_hz == null ? DASH : frequency(row.phase_holds_to_hz)],
    ];
    body.replaceChildren(table([], cells));
  },
};

export default [
  tensorPanel("transfer", (base) => `W, not Z: E here over H at ${base}`, ["wxy", "wyx"], "rho_w"),
  tensorPanel("telluric", (base) => `T: E here over E at ${base}`, ["txx", "tyy"], "magnitude"),
  tensorPanel("magnetic", (base) => `M: H here over H at ${base}`, ["mxx", "myy"], "magnitude"),
  link,
];
