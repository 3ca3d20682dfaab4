// The map: stations measured and planned, our own place, and the way to the next station. It needs no tiles.

import { caption, element, setChildren, setText } from "../dom.js";
import { fixed } from "../format.js";
import { send } from "../link.js";
import { labelled } from "../survey/controls.js";
import { post } from "../survey/data.js";
import { kindChooser, verdictOfVisit } from "../survey/headline.js";
import { go } from "../survey/place.js";
import { colour, colourChoices, readingLines } from "./colours.js";
import { Drawing, HERE, drawMark } from "./drawing.js";
import { askForHandheld, askForPlan } from "./files.js";
import { isPlaced, wayText } from "./geometry.js";
import { askBrowser, mayAskBrowser, ownPlace } from "./here.js";
import { isAwaited, nextPlanned, stationsOf } from "./stations.js";

const MOST_LISTED = 5;
const BOUNCE_MS = 1500; // a second press would begin the station after it

const drawing = new Drawing((station) => {
  chosenName = station?.name;
  redraw();
  details.scrollIntoView({ block: "nearest" });
});
const button = (text, onclick, more = {}) => element("button", { onclick, ...more }, text);
const way = element("p", { id: "map-way" });
const measure = button("", beginTarget, { id: "map-measure" });
const empty = element("p", { id: "map-empty" }, "No station has a position yet. Type one, or load a file.");
const colourBy = element("select", { onchange: () => chooseColour(colourBy.value) });
const kinds = kindChooser();
const legend = element("div", { id: "map-legend" });
const details = element("div", { id: "map-details" });
const remarks = element("div", { id: "map-remarks" });
const mistake = element("p", { id: "map-mistake", role: "alert" });
const toHere = button("You", () => drawing.centreOn(here));
const useBrowser = button("Use this device's place", askBrowser);

let wantedColour = sessionStorage.getItem("colour");
let plan = [];
let planRequest = 0;
let latest = {}; // what `show` was last given
let made = { from: [] };
let drawn = "";
let chosenName, here, target;

function chooseColour(name) {
  sessionStorage.setItem("colour", (wantedColour = name));
  redraw();
}

async function beginTarget() {
  measure.disabled = true;
  setText(mistake, "");
  await send("next", { station: target.name }).then(
    () => go({ view: "now" }),
    (error) => setText(mistake, error.message),
  );
  setTimeout(() => (measure.disabled = false), BOUNCE_MS);
}

async function readPlan() {
  const request = ++planRequest;
  const { stations, error } = await post("map/plan").catch((error) => ({ stations: plan, error }));
  if (request !== planRequest) return;
  plan = stations;
  setText(mistake, error?.message ?? "");
  redraw();
}

function legendOf(scale, looks) {
  const keys = looks.map((look) => {
    const icon = element("canvas", { width: 48, height: 48 });
    drawMark(icon.getContext("2d"), [24, 24], look, 17);
    return element("span", {}, icon, look.title);
  });
  if (!scale) return keys;
  const bar = element("div", { className: "bar" });
  bar.style.background = scale.gradient;
  const ticks = element("div", { className: "ticks" }, ...scale.ticks.map((tick) => element("span", {}, tick)));
  return [element("div", { className: "scale" }, scale.title, bar, ticks), ...keys];
}

/** The part that takes time with many stations, so it is done only when they have changed. */
function makeStations(survey) {
  const all = stationsOf(survey.visits, plan);
  const placed = all.filter(({ place }) => isPlaced(place));
  const choices = colourChoices(all);
  const name = choices.some(([key]) => key === wantedColour) ? wantedColour : choices[0][0];
  const scale = colour(placed, name);
  const looks = new Map(placed.map(({ look }) => [look.title, look.title === "With a caution" ? { ...look, fill: "#fff" } : look]));
  looks.delete(undefined);
  setChildren(colourBy, choices, () => choices.map(([value, title]) => element("option", { value }, title)));
  colourBy.value = name;
  kinds.show(survey);
  const listed = (text, stations) => {
    const more = stations.length > MOST_LISTED ? ` and ${stations.length - MOST_LISTED} more` : "";
    return stations.length > 0 && `${text}: ${stations.slice(0, MOST_LISTED).map((each) => each.name).join(", ")}${more}.`;
  };
  const lines = [
    plan.length > 0 && `${plan.length - all.filter(isAwaited).length} of ${plan.length} planned stations are done.`,
    listed("Without a position, so drawn where planned", placed.filter(({ visit }) => visit && !isPlaced(visit))),
    listed("Without a position, so not on the map", all.filter(({ place }) => !isPlaced(place))),
  ];
  return { placed, scale, looks: [...looks.values()], lines, next: nextPlanned(all) };
}

function detailsOf([name, lines, visit]) {
  if (name == null) return [];
  const open = visit ? [button("Show this station", () => go({ view: "station", visit }))] : [];
  return [element("h2", {}, name), ...lines.filter(Boolean).map((line) => element("p", {}, line)), ...open];
}

function describe({ name, visit, place }) {
  const verdict = visit ? verdictOfVisit(visit).headline : "Planned";
  const degrees = `Latitude ${fixed(place.latitude_deg, 5)}°, longitude ${fixed(place.longitude_deg, 5)}°`;
  return [name, [verdict, ...readingLines(visit?.reading), degrees, here && `From you: ${wayText(here, place)}`], visit?.id];
}

/** Without our own place, the way is from the last station. */
function wayToTarget(visits) {
  if (!target) return plan.length ? "Every planned station is done" : "";
  const last = here ? null : visits.findLast(isPlaced);
  if (!here && !last) return `Next: ${target.name}`;
  return `To ${target.name}${last ? ` from ${last.station}` : ""}: ${wayText(here ?? last, target.planned)}`;
}

function redraw() {
  const { survey, live } = latest;
  if (!survey?.visits) return;
  const from = [survey.visits, plan, wantedColour];
  if (from.some((each, number) => each !== made.from[number])) [made, drawn] = [{ from, ...makeStations(survey) }, ""];
  const own = ownPlace(live);
  const chosen = made.placed.find(({ name }) => name === chosenName);
  [here, target] = [own.place, chosen && isAwaited(chosen) ? chosen : made.next];

  setText(way, wayToTarget(survey.visits));
  setText(measure, `Measure ${target?.name}`);
  measure.hidden = !target || !survey.isRunning;
  empty.hidden = made.placed.length > 0;
  toHere.hidden = !here;
  useBrowser.hidden = Boolean(here) || !mayAskBrowser();
  const looks = here ? [...made.looks, HERE] : made.looks;
  setChildren(legend, [made.scale, looks], () => legendOf(made.scale, looks));
  setChildren(details, chosen ? describe(chosen) : [], detailsOf);
  setChildren(remarks, [...made.lines, own.remark].filter(Boolean), (lines) => lines.map((line) => caption(line)));
  const state = JSON.stringify([here, target?.name, chosen?.name]);
  if (state !== drawn) drawing.show(made.placed, { here, target, chosen });
  drawn = state;
}

export default {
  id: "map",
  title: "Map",
  keepsCommands: true,
  build(section) {
    const moves = [
      button("+", () => drawing.zoom(2), { ariaLabel: "Zoom in" }),
      button("−", () => drawing.zoom(0.5), { ariaLabel: "Zoom out" }),
      button("All", () => drawing.showAll()),
      toHere,
    ];
    const files = [button("Load planned stations", askForPlan), button("Positions from a handheld", askForHandheld)];
    const row = (...parts) => element("div", { className: "row" }, ...parts);
    const choosers = row(labelled("Colour by", colourBy), kinds.field);
    section.append(
      element("div", { id: "map-top" }, way, measure),
      element("div", { id: "map-area" }, drawing.canvas, empty),
      element("div", { id: "map-side" }, mistake, row(...moves), details, legend, choosers, remarks, useBrowser, row(...files)),
    );
  },
  show(survey, live) {
    if (survey.visits !== latest.visits) readPlan();
    latest = { survey, live, visits: survey.visits };
    redraw();
  },
};
