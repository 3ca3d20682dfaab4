// The dialogs that take a GPX or CSV file: the planned stations, and a handheld's positions.

import { ask } from "../dialog.js";
import { byId, table } from "../dom.js";
import { fixed } from "../format.js";
import { asUpload, post, readAgain, survey } from "../survey/data.js";
import { isPlaced } from "./geometry.js";

const MAX_BYTES = 16e6; // as in formats/text.py
const FILE = { label: "GPX or CSV file", type: "file", required: true };
const UTM_ZONE = { label: "UTM zone, if a CSV file lacks it", placeholder: "as in 32U" };
const TIME_ZONE = { label: "Time zone, if a CSV file lacks it", placeholder: "as in UTC or +02:00" };

const input = (type) => byId("dialog").querySelector(`input[type="${type}"]`);

function chosenFile() {
  const [file] = input("file").files;
  if (file.size > MAX_BYTES) throw new Error(`${file.name} is over ${MAX_BYTES / 1e6} MB; export fewer days at a time`);
  return asUpload(file);
}

export function askForPlan() {
  const load = async (_, utm_zone) => {
    await post("map/load-plan", { ...(await chosenFile()), utm_zone });
    readAgain();
  };
  const help = "Waypoints, or a table with name, latitude and longitude. They replace any earlier plan.";
  ask("Planned stations", [FILE, UTM_ZONE], { Load: load }, help);
}

export function askForHandheld() {
  const preview = (by) => async (_, time_zone, utm_zone) => {
    const fields = { ...(await chosenFile()), by, time_zone, utm_zone, replace: input("checkbox").checked };
    showMatches(fields, (await post("map/join", { ...fields, dry_run: true })).matches);
  };
  const fields = [FILE, TIME_ZONE, UTM_ZONE, { label: "Replace positions that visits have", type: "checkbox" }];
  const actions = { "By name": preview("name"), "By time": preview("time") };
  ask("Positions from a handheld", fields, actions, "You see the result before anything is saved.");
}

function showMatches(fields, matches) {
  const found = matches.filter(isPlaced);
  const save = async () => {
    await post("map/join", fields);
    readAgain();
  };
  const title = `${found.length} of ${matches.length} visits get a position`;
  ask(title, [], found.length ? { Save: save } : { "Try again": askForHandheld });
  const placed = new Set(survey.visits.filter(isPlaced).map((visit) => visit.id));
  const kept = matches.filter((each) => !isPlaced(each) && placed.has(each.visit));
  const lacking = matches.filter((each) => !isPlaced(each) && !placed.has(each.visit));
  const row = (each, cell) => [`${each.station}, visit\u00a0${each.visit}`, cell];
  const rows = [
    ...lacking.map((each) => row(each, { text: `None: ${each.remark}`, level: "doubtful" })),
    ...found.map((each) => row(each, `${fixed(each.latitude_deg, 5)}°, ${fixed(each.longitude_deg, 5)}° from ${each.remark}`)),
    ...kept.map((each) => row(each, `As before: ${each.remark}`)),
  ];
  byId("dialog").querySelector("h2").after(Object.assign(table(["Station", "Position"], rows), { id: "map-matches" }));
}
