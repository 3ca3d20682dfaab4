// Every visit, with its verdict and the chosen reading.

import { caption, element, setText } from "../dom.js";
import { explained } from "../explain.js";
import { isUsable } from "../flags.js";
import { withError } from "../format.js";
import { quantitiesOf } from "../reading.js";
import { labelled } from "./controls.js";
import { survey } from "./data.js";
import { kindChooser, verdictOfVisit } from "./headline.js";
import { askToEndRun } from "./marks.js";
import { go } from "./place.js";

const ROWS_AT_A_TIME = 100;

const FILTERS = {
  "All visits": () => true,
  "Not good": (visit) => !visit.rejected && verdictOfVisit(visit).level !== "good",
  Rejected: (visit) => visit.rejected,
  "With a note": (visit) => visit.note,
  "Without a position": (visit) => visit.latitude_deg == null,
};

const title = element("h2");
const search = element("input", { type: "search", autocomplete: "off", oninput: startAgain });
const filter = element("select", { onchange: startAgain }, ...Object.keys(FILTERS).map((name) => element("option", {}, name)));
const chooser = kindChooser();
const list = element("div", { id: "visits" });
const more = element("button", { onclick: drawMore });
const end = element("button", { onclick: askToEndRun }, "End the run…");
const reprocess = element("button", { onclick: () => go({ view: "reprocess" }) }, "Reprocess…");

let drawn = null;
let count = ROWS_AT_A_TIME;

function startAgain() {
  count = ROWS_AT_A_TIME;
  draw();
}

function drawMore() {
  count += ROWS_AT_A_TIME;
  draw();
}

function row(visit, quantities) {
  const { level, headline } = verdictOfVisit(visit);
  const verdict = element("span", { className: "verdict" }, headline);
  verdict.dataset.level = level;
  const { reading } = visit;
  const className = reading && !isUsable(reading) ? "value struck" : "value";
  const values = quantities.map(({ value, std }) => element("span", { className }, withError(reading?.[value], reading?.[std])));
  const said = [`visit ${visit.id}`, visit.start_time?.slice(0, 16).replace("T", " "), visit.layout && "own layout", visit.note];
  return element(
    "button",
    { className: "visit", onclick: () => go({ view: "station", visit: visit.id }) },
    element("b", {}, visit.station),
    verdict,
    ...values,
    element("span", { className: "said" }, said.filter(Boolean).join(" · ")),
  );
}

function draw() {
  const { visits, kind, name } = survey;
  if (!(drawn = visits)) return;
  const words = search.value.trim().toLowerCase();
  const matches = (visit) => `${visit.station}\n${visit.note}`.toLowerCase().includes(words);
  const chosen = visits.filter(FILTERS[filter.value]).filter(matches);
  if (survey.isRunning) chosen.reverse(); // in the field the last ones matter
  const stationCount = new Set(visits.map((visit) => visit.station)).size;
  const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
  title.replaceChildren(name || "This run", caption(`${counted(stationCount, "station")}, ${counted(visits.length, "visit")}`));
  const quantities = kind ? quantitiesOf(kind) : [];
  const headings = [
    element("b", {}, "Station"),
    element("span", { className: "verdict" }, "Verdict"),
    ...quantities.map(({ name, meaning }) => explained(element("span", { className: "value" }, name), meaning)),
    element("span", { className: "said" }, "Visit, time in UTC, note"),
  ];
  list.classList.toggle("bare", !kind);
  list.replaceChildren(
    chosen.length ? element("div", { className: "visit" }, ...headings) : caption(visits.length ? "No visit matches." : "No station has been measured yet."),
    ...chosen.slice(0, count).map((visit) => row(visit, quantities)),
  );
  more.hidden = chosen.length <= count;
  setText(more, `Show more (${chosen.length - count} left)`);
}

export default {
  id: "stations",
  title: "Stations",
  build(section) {
    const fields = element("div", { className: "fields" }, labelled("Find name or note", search), labelled("Show", filter), chooser.field);
    section.append(element("div", { className: "title" }, title, end, reprocess), fields, list, more);
    new IntersectionObserver(([seen]) => seen.isIntersecting && drawMore(), { rootMargin: "400px" }).observe(more);
  },
  show({ visits }) {
    chooser.show(survey);
    [end.hidden, reprocess.hidden] = [!survey.isRunning, survey.isRunning];
    if (visits !== drawn) draw();
  },
};
