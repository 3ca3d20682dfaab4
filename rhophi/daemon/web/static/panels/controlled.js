// Controlled sources: the near-field correction, the angle between E and H, and the schedule as it was heard.

import { COLOURS, drawPair, logAxis, mark, markedByFlags } from "../chart.js";
import { declarationOf, headingsOf, quantityOf } from "../declared.js";
import { table } from "../dom.js";
import { isUsable, levelOfFlags } from "../flags.js";
import { DASH, fixed, signed, significant, withError } from "../format.js";
import { isFundamental } from "../reading.js";

const LATEST_TRANSMISSIONS = 8;
const ZONE_MARKS = {
  far: [COLOURS.green, "circle", 7],
  transition: [COLOURS.blue, "square", 7],
  near: [COLOURS.red, "triangle-up", 9],
};

const x = (row) => row.frequency_hz;
const rowsOf = (topic) => (view) => view.rows(topic).length > 0 && { rows: view.rows(topic) };
const yesOrNo = (answer) => (answer == null ? DASH : answer ? "yes" : { text: "no", level: "doubtful" });

const halfSpace = {
  id: "half-space",
  title: "Corrected for the source",
  topics: ["half_space"],
  select: rowsOf("half_space"),
  draw(body, { rows }) {
    const sound = rows.filter((row) => row.rho_half_space != null && isUsable(row));
    const measured = sound.map((row) => ({ frequency_hz: x(row), rho_half_space: row.rho_a }));
    const series = [{ rows: measured, x, bare: true, style: mark("as read", COLOURS.black, "circle-open", 7) }];
    for (const [zone, style] of Object.entries(ZONE_MARKS)) {
      const own = sound.filter((row) => row.zone === zone);
      series.push(...markedByFlags(own, zone, ...style).map((each) => ({ ...each, x })));
    }
    const xaxis = logAxis("Hz; deeper to the right", sound.map(x));
    xaxis.range?.reverse();
    const [rho, distance] = ["rho_half_space", "skin_depths"].map((name) => quantityOf("half_space", name, true));
    const name = `ρ, ${declarationOf("half_space").columns.rho_half_space.unit}`; // as read and as corrected
    drawPair(body, [{ ...rho, name }, distance], series, xaxis);
  },
};

const polarization = {
  id: "polarization",
  title: "Polarization",
  topics: ["polarization"],
  isWide: true,
  select: rowsOf("polarization"),
  draw(body, { rows }) {
    const hasSources = rows.some((row) => row.source > 1);
    const nameOf = (row) => row.label.replace(" ", "\u00a0") + (hasSources ? ` #${row.source}` : "");
    const cells = (row) => [
      { text: nameOf(row), level: levelOfFlags(row) },
      withError(row.eh_angle_deg, row.eh_angle_std),
      yesOrNo(row.orthogonal),
      significant(row.rho_major, 4),
      signed(row.galvanic_re, 2),
    ];
    const fundamentals = rows.filter(isFundamental);
    const headings = headingsOf("polarization", "eh_angle_deg", "orthogonal", "rho_major", "galvanic_re");
    body.replaceChildren(table(["", ...headings], fundamentals.map(cells)));
  },
};

const schedule = {
  id: "schedule",
  title: "Schedule heard",
  topics: ["schedule"],
  select: rowsOf("schedule"),
  draw(body, { rows }) {
    const cells = (row) => [
      row.label,
      row.source == null ? { text: "not used", level: "doubtful" } : String(row.source),
      fixed(row.start_s, 0),
      fixed(row.end_s, 0),
      fixed(row.snr_db, 0),
    ];
    const latest = rows.slice(-LATEST_TRANSMISSIONS).reverse();
    body.replaceChildren(table(["", ...headingsOf("schedule", "source", "start_s", "end_s", "snr_db")], latest.map(cells)));
  },
};

export default [halfSpace, polarization, schedule];
