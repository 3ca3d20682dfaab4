// One visit: its verdict, readings, curves and history, and the buttons that correct it.

import { chartsState, clearCharts } from "../chart.js";
import { caption, element, setText } from "../dom.js";
import { explained } from "../explain.js";
import { isUsable } from "../flags.js";
import { duration, withError } from "../format.js";
import { quantitiesOf } from "../reading.js";
import { action, buttonRow, sentence } from "./controls.js";
import { post, survey } from "./data.js";
import { kindChooser, verdictOfVisit } from "./headline.js";
import { historyOf, positionText, timeText } from "./history.js";
import { MARKS, layoutOf, layoutText } from "./marks.js";
import { go, place } from "./place.js";
import { drawStoredPanels } from "./stored-panels.js";

const title = element("h2");
const [summary, said, facts, message] = [element("div"), element("div"), element("dl"), element("div")];
const past = element("div", { id: "past" });
const panels = element("div", { className: "panels" });
const chooser = kindChooser();

let visit = null;
let details = null;
let asked = { visit: null };
let drawn = "";

const neighbour = (step) => survey.visits[survey.visits.indexOf(visit) + step];
const stepButton = (text, ariaLabel, step) =>
  element("button", { ariaLabel, onclick: () => go({ view: "station", visit: neighbour(step).id }) }, text);
const [earlier, later] = [stepButton("◀", "Earlier visit", -1), stepButton("▶", "Later visit", 1)];

const marks = Object.fromEntries(
  Object.entries(MARKS).map(([name, work]) => [name, action(name, message, () => work(visit, details?.site_layout))]),
);

function drawSummary() {
  const { level, headline, advice } = verdictOfVisit(visit);
  const box = element("div", { className: "verdict-box" }, element("strong", {}, headline));
  box.dataset.level = level;
  const { reading } = visit;
  const number = ({ name, meaning, value, std }) =>
    element("p", {}, explained(element("span", {}, name), meaning), element("b", { className: isUsable(reading) ? "" : "struck" }, withError(reading[value], reading[std])));
  const stored = details?.tables.verdict?.[0] ?? {};
  // The advice of a good verdict is to walk on, which is of no use afterwards.
  const findings = [level !== "good" && advice, stored.wrong, stored.good, stored.remarks].filter(Boolean);
  summary.replaceChildren(
    box,
    element("div", { className: "numbers" }, ...(reading ? quantitiesOf(survey.kind).map(number) : [])),
  );
  said.replaceChildren(...findings.flatMap((text) => text.split("\n")).map((text) => caption(text)));
  const lengthS = (Date.parse(visit.end_time) - Date.parse(visit.start_time)) / 1000;
  const rows = {
    Measured: visit.start_time ? `${timeText(visit.start_time)} UTC, for ${duration(lengthS)}` : "not at all",
    Position: positionText(visit, visit.position_source ?? "from another visit"),
    Layout: layoutText(layoutOf(visit), details?.site_layout),
    Note: visit.note || "none",
  };
  facts.replaceChildren(...Object.entries(rows).flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
}

async function read() {
  const own = (asked = { visit });
  try {
    const answer = await post("survey/visit", { visit: visit.id, kind: survey.kind?.key ?? "" });
    if (asked !== own) return;
    details = answer;
    drawSummary();
    past.replaceChildren(...historyOf(details, survey.kind));
    showDetails();
  } catch (error) {
    if (asked === own) past.replaceChildren(element("p", { className: "mistake" }, sentence(error.message)));
  }
}

function showDetails() {
  const hasLayout = Object.keys(details?.site_layout ?? {}).length > 0;
  for (const button of Object.values(marks)) button.disabled = !survey.mayMark || (button === marks.Layout && !hasLayout);
  if (!details) return;
  details.text ??= JSON.stringify(details.tables);
  const subject = [visit.id, survey.kind?.key, chartsState(), details.text].join();
  if (subject !== drawn) drawStoredPanels(panels, visit, details.tables, survey.kind, survey.about);
  drawn = subject;
}

export default {
  id: "station",
  under: "stations",
  hasCharts: true,
  build(section) {
    const own = element("div", { className: "own" }, summary, chooser.field, buttonRow(...Object.values(marks)), message, said, facts);
    section.append(element("div", { className: "title" }, earlier, title, later), own, panels, past);
  },
  show({ visits }) {
    const chosen = visits.find((each) => each.id === Number(place().visit));
    if (!chosen) return go({ view: "stations" });
    if (chosen.id !== visit?.id) {
      // Nothing of one station may stand under another's name.
      [details, drawn] = [null, ""];
      for (const part of [panels, past, message]) clearCharts(part);
    }
    visit = chosen;
    if (asked.visit !== visit) {
      setText(title, `${/^\d+$/.test(visit.station) ? "Station " : ""}${visit.station}, visit ${visit.id}`);
      setText(marks.Reject, visit.rejected ? "Accept" : "Reject");
      [earlier.disabled, later.disabled] = [!neighbour(-1), !neighbour(1)];
      drawSummary();
      read();
    }
    chooser.show(survey);
    showDetails();
  },
};
