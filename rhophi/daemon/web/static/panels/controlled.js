// Controlled sources: the near-field correction, the angle between E and H, and the schedule as it was heard.

import { COLOURS, depthAxis, drawPair, mark, markedByFlags } from "../chart.js";
import { headingsOf, quantityOf } from "../declared.js";
import { fitTable } from "../dom.js";
import { effectOf, flagCell, flagsOf, isUsable, withRejection } from "../flags.js";
import { fixed, signed, significant, withError, yesOrNo } from "../format.js";
import { elementName } from "../names.js";
import { hasValue, isFundamental, nameOf, quantitiesOf } from "../reading.js";

const LATEST_TRANSMISSIONS = 8;
const AWAITED = ["no_signal", "settling"];
const ZONE_MARKS = {
  far: [COLOURS.green, "circle", 7],
  transition: [COLOURS.blue, "square", 7],
  near: [COLOURS.red, "triangle-up", 9],
};

const rowsOf = (topic) => (view) => view.rows(topic).length > 0 && { rows: view.rows(topic) };

function stateOf(row) {
  if (!hasValue(row) && flagsOf(row).every((flag) => AWAITED.includes(flag))) {
    return { text: "not heard yet", isWords: true, meaning: "The source has not been heard for long enough on this frequency." };
  }
  return effectOf(row) ? flagCell(row) : { text: "heard", level: "good" };
}

const steps = {
  id: "steps",
  title: ({ element }) => `Schedule: ${elementName(element)}`,
  meaning: "Every frequency that the site file lists for the source, and what it has given so far. Wait until all have been heard.",
  select: ({ readings, reading, status }) =>
    reading?.estimator === "controlled" && { readings, element: reading.element, rejected: status.rejected },
  draw(body, { readings, element, rejected }, { reading }) {
    const rows = readings.filter((row) => row.estimator === "controlled" && row.element === element && isFundamental(row));
    const quantities = quantitiesOf(reading);
    const cells = (row) => [
      row.label.replace(" ", "\u00a0"),
      ...quantities.map(({ value, std }) => withError(row[value], row[std])),
      stateOf(withRejection(row, rejected)),
    ];
    const headings = quantities.map(({ name, meaning }) => ({ text: name, meaning }));
    fitTable(body, ["", ...headings, ""], rows.sort((a, b) => b.frequency_hz - a.frequency_hz).map(cells));
  },
};

const halfSpace = {
  id: "half-space",
  title: "Corrected for the source",
  meaning: "Near its wire a source's field is no plane wave, and the resistivity reads too high. The near zone ends at 1 skin depth and the far zone begins at 5.",
  topics: ["half_space"],
  select: rowsOf("half_space"),
  draw(body, { rows }) {
    const sound = rows.filter((row) => row.rho_half_space != null && isUsable(row));
    const { x, xaxis } = depthAxis(sound, false);
    const measured = sound.map((row) => ({ frequency_hz: row.frequency_hz, rho_half_space: row.rho_a }));
    /** @type {object[]} */
    const series = [{ rows: measured, x, bare: true, style: mark("as read", COLOURS.black, "circle-open", 7) }];
    for (const [zone, style] of Object.entries(ZONE_MARKS)) {
      const own = sound.filter((row) => row.zone === zone);
      series.push(...markedByFlags(own, zone, ...style).map((each) => ({ ...each, x })));
    }
    const [rho, distance] = ["rho_half_space", "skin_depths"].map((name) => quantityOf("half_space", name, true));
    drawPair(body, [rho, distance], series, xaxis);
  },
};

const polarization = {
  id: "polarization",
  title: "Polarization",
  meaning: "Over layered ground E is at right angles to H. Another angle is no fault: it shows that the ground nearby bends the current.",
  topics: ["polarization"],
  isWide: true,
  select: rowsOf("polarization"),
  draw(body, { rows }) {
    const hasSources = rows.some((row) => row.source > 1);
    const cells = (row) => [
      nameOf(row) + (hasSources ? `, source ${row.source}` : ""),
      withError(row.eh_angle_deg, row.eh_angle_std),
      yesOrNo(row.orthogonal),
      significant(row.rho_major, 4),
      signed(row.galvanic_re, 2),
      flagCell(row),
    ];
    const fundamentals = rows.filter(isFundamental);
    const headings = headingsOf("polarization", "eh_angle_deg", "orthogonal", "rho_major", "galvanic_re", "flags");
    fitTable(body, ["", ...headings], fundamentals.map(cells));
  },
};

const schedule = {
  id: "schedule",
  title: "Schedule heard",
  meaning: "The source's latest steady transmissions, the newest first.",
  topics: ["schedule"],
  select: rowsOf("schedule"),
  draw(body, { rows }) {
    const cells = (row) => [
      row.label,
      row.source == null ? "not used" : String(row.source),
      fixed(row.start_s, 0),
      fixed(row.end_s, 0),
      fixed(row.snr_db, 0),
    ];
    const latest = rows.slice(-LATEST_TRANSMISSIONS).reverse();
    fitTable(body, ["", ...headingsOf("schedule", "source", "start_s", "end_s", "snr_db")], latest.map(cells));
  },
};

export default [steps, halfSpace, polarization, schedule];
