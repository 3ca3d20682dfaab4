// The chosen reading along one line. Rejected visits are left out.

import { COLOURS, axis, chartsState, clearCharts, drawPair, markedByFlags } from "../chart.js";
import { caption, element, setText } from "../dom.js";
import { isUsable } from "../flags.js";
import { quantitiesOf } from "../reading.js";
import { labelled, setOptions } from "./controls.js";
import { survey } from "./data.js";
import { kindChooser, lineName, linesOf } from "./headline.js";

const MANY_STATIONS = 80;

const line = element("select", { onchange: draw });
const chooser = kindChooser();
const [chart, remark] = [element("div", { className: "tall" }), caption("")];

let drawn = [];

const x = (row) => row.along;

function draw() {
  const visits = survey.visits.filter((visit) => visit.line === line.value);
  const quantities = quantitiesOf(survey.kind);
  const kept = visits.filter((visit) => !visit.rejected);
  const rows = kept.map(({ reading, along }) => ({ ...reading, along })).filter((row) => row[quantities[0].value] != null);
  const usable = rows.filter(isUsable).sort((a, b) => x(a) - x(b));
  const size = rows.length > MANY_STATIONS ? 4 : 9;
  const series = [
    { rows: usable, x, bare: true, style: { mode: "lines", line: { color: COLOURS.black, width: 2 } } },
    ...markedByFlags(rows, "", COLOURS.black, "circle", size).map((each) => ({ ...each, x })),
  ];
  const ends = [...visits].sort((a, b) => x(a) - x(b)).filter((_, at) => at === 0 || at === visits.length - 1);
  if (rows.length) {
    drawPair(chart, quantities, series, axis(visits[0].is_along_in_metres ? "distance along the line, m" : "station number"));
  } else {
    clearCharts(chart);
    const text = survey.kind ? "No station of this line has this reading." : "A profile needs apparent resistivity or VLF-EM, and this survey has neither so far.";
    chart.append(element("p", { className: "invitation" }, text));
  }
  const counts = {
    "Hollow, since not usable": rows.length - usable.length,
    "Left out as rejected": visits.length - kept.length,
    "Without this reading": kept.length - rows.length,
  };
  const sentences = Object.entries(counts).filter(([, count]) => count).map(([text, count]) => `${text}: ${count}.`);
  setText(remark, [ends.length > 1 ? `From ${ends.map((visit) => visit.station).join(" to ")}.` : "", ...sentences].join(" "));
}

export default {
  id: "profile",
  title: "Profile",
  hasCharts: true,
  build: (section) => section.append(element("div", { className: "fields" }, labelled("Line", line), chooser.field), chart, remark),
  show({ visits, isRunning }) {
    chooser.show(survey);
    if (drawn[0] === visits && drawn[1] === chartsState()) return;
    drawn = [visits, chartsState()];
    setOptions(line, linesOf(visits).map((name) => [name, lineName(name)]), isRunning ? visits.at(-1)?.line : null);
    draw();
  },
};
