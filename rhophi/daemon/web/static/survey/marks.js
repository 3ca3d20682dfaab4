// Correcting one visit. During a run the daemon takes the mark, and otherwise the survey itself.

import { ask } from "../dialog.js";
import { send } from "../link.js";
import { askLayout, askRename, layoutInWords } from "../marks.js";
import { askPosition } from "../position.js";
import { post, readAgain, survey } from "./data.js";

export const layoutOf = (visit) => JSON.parse(visit.layout || "{}");
export const layoutText = (layout, siteLayout) => layoutInWords(layout, siteLayout) || "as in the site file";

async function mark(command, fields) {
  await send(command, fields);
  readAgain();
}

/** The page then stays up, on the closed survey. */
export const askToEndRun = () =>
  ask(
    "End the run?",
    [],
    { "End it": () => post("survey/stay").then(() => send("quit")) },
    "Measuring ends, and the page stays, to correct and hand over. To measure again, rhophi must be started again.",
  );

/** What each button does with the visit and the site file's layout. */
export const MARKS = {
  Reject: ({ id, rejected }) => mark(rejected ? "accept" : "reject", { visit: id }),
  Note: ({ id, station }) =>
    ask(`Note on ${station}`, [{ label: "A line to add", required: true, maxLength: 2000 }], {
      Save: (text) => mark("note", { visit: id, text }),
    }),
  Rename({ id, station }) {
    const hasOtherVisits = survey.visits.some((each) => each.station === station && each.id !== id);
    askRename({ visit: id, station, hasOtherVisits }, mark);
  },
  Position: ({ id, station }) => askPosition(station, (fields) => mark("position", { visit: id, ...fields })),
  Layout: (visit, siteLayout) => askLayout({ visit: visit.id, station: visit.station, layout: layoutOf(visit), siteLayout }, mark),
};
