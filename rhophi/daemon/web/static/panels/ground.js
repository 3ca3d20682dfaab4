import { headingsOf } from "../declared.js";
import { caption, table } from "../dom.js";
import { flagsOf, titleOf } from "../flags.js";
import { withError } from "../format.js";
import { nameOf } from "../reading.js";

const QUANTITIES = ["h1", "rho1", "rho2"];
const SENTENCES = {
  not_measured: () => "There is no reading yet.",
  no_solution: () => "No two layers give this reading under the site file's assumption.",
  not_layered: () => "No layered ground has this phase.",
  least_contrast: (ratio) => `The phase needs the lower resistivity to be ${ratio} times the top one, or ${ratio > 1 ? "more" : "less"}.`,
  unresolved: () => "The phase is too near 45° to show a layer.",
  uncertain: () => "Where marked, the errors understate the doubt.",
  too_deep: () => "The interface would be too deep to see.",
  transparent: () => "A layer so thin hardly changes the reading.",
  dielectric: () => "Ground this resistive lowers the phase by itself, which can pass for a layer.",
};

const isOf = (reading) => (row) => ["frequency_hz", "method", "element"].every((name) => row[name] === reading[name]);

function cell(row, name) {
  const text = withError(row[name], row[`${name}_std`], " (assumed)");
  return row.flags ? { text, level: "doubtful", isWords: true } : { text, isWords: true };
}

export default {
  id: "ground",
  title: ({ reading }) => `Two layers from ${nameOf(reading)}`,
  meaning: "Every two-layer ground that gives this reading, under the assumption in the site file's [inversion].",
  topics: ["models"],
  redrawMs: 500,
  select(view) {
    const [rows, reading] = [view.rows("models"), view.reading];
    return Boolean(reading) && rows.some(isOf(reading)) && { rows, reading, rejected: view.status.rejected };
  },
  draw(body, { rows, reading, rejected }) {
    const own = rows.filter(isOf(reading));
    const branches = own.filter((row) => row.h1 != null && !flagsOf(row).includes("too_deep"));
    const flags = new Set([...(rejected ? ["rejected"] : []), ...(branches.length ? branches : own).flatMap(flagsOf)]);
    const sentences = [...flags].map((flag) => {
      const [name, value] = flag.split("=");
      return SENTENCES[name]?.(value) ?? `The reading is flagged: ${titleOf(flag)}.`;
    });
    if (branches.length > 1) sentences.unshift("Both fit equally well: one frequency cannot choose.");
    const cells = QUANTITIES.map((name) => [...headingsOf("models", name), ...branches.map((row) => cell(row, name))]);
    const headings = ["", ...(branches.length > 1 ? ["shallow", "deep"] : [""])];
    body.replaceChildren(...(branches.length ? [table(headings, cells)] : []), caption(sentences.join(" ")));
  },
};
