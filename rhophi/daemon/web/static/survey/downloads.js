// Every export and every plot, as a file.

import { declarationOf } from "../declared.js";
import { element } from "../dom.js";
import { action, buttonRow, labelled, setOptions } from "./controls.js";
import { survey } from "./data.js";
import { OrderForm, offerOf } from "./order-form.js";
import { plotOrder, save } from "./ordering.js";

const FORMATS = {
  csv: "CSV, for a spreadsheet",
  edi: "EDI, one for each station, zipped",
  geojson: "GeoJSON, for a GIS",
  xyz: "XYZ, for gridding",
  json: "JSON",
  table: "Plain text",
  mth5: "MTH5, the raw samples",
};
const OF_ANY_TABLE = ["csv", "json", "table"];
const FOR_MAPS = ["geojson", "xyz"];
const TABLES_FOR_MAPS = ["readings", "vlf_em"];

const [format, table, rows, keep] = [element("select"), element("select"), element("select"), element("select")];
const [message, exports] = [element("div"), element("div", { id: "exports", hidden: true })];
const own = { Format: format, Table: table, Rows: rows, "Spoilt values": keep };
const form = new OrderForm(fill, ...Object.entries(own).map(([label, select]) => labelled(label, select)));
const plots = plotOrder("Plot", () => true);

let shown = null;

const titleOf = (name) => declarationOf(name)?.title ?? `Record of ${name}`;
const offerOnly = (select, isOffered) => (select.parentElement.hidden = !isOffered);
const ifOffered = (select) => (select.parentElement.hidden ? undefined : select.value || undefined);

function fill() {
  const formats = [...Object.keys(FORMATS), ...shown.formats.filter((name) => !FORMATS[name])];
  setOptions(format, formats.map((name) => [name, FORMATS[name] ?? name.toUpperCase()]));
  const isForMaps = FOR_MAPS.includes(format.value);
  const tables = shown.tables.filter((name) => !isForMaps || TABLES_FOR_MAPS.includes(name));
  tables.sort((a, b) => Number(!declarationOf(a)) - Number(!declarationOf(b)));
  setOptions(table, tables.map((name) => [name, titleOf(name)]), "readings");
  offerOnly(table, isForMaps || OF_ANY_TABLE.includes(format.value));
  const isOfResults = !ifOffered(table) || declarationOf(table.value);
  setOptions(rows, [["", "The final ones"], ["all", "All, also during each visit"]]);
  offerOnly(rows, OF_ANY_TABLE.includes(format.value) && isOfResults);
  const spoiling = Object.entries(survey.about.advice).filter(([flag, { effect }]) => effect !== "cautions" && flag !== "rejected");
  setOptions(keep, [["", "Leave them empty"], ...spoiling.map(([flag, { title }]) => [flag, `Keep: ${title}`])]);
  offerOnly(keep, isForMaps || format.value === "edi");
  const hasMethod = format.value !== "mth5" && (ifOffered(table) ?? "readings") === "readings";
  const ofOneReading = hasMethod && format.value !== "edi" ? " frequency_hz" : "";
  form.show(shown, "", isOfResults ? `line station${hasMethod ? " method" : ""}${ofOneReading}` : "");
}

const order = () => ({ ...form.values, format: format.value, table: ifOffered(table), history: Boolean(ifOffered(rows)), keep: ifOffered(keep) });

export default {
  id: "downloads",
  title: "Downloads",
  build(section) {
    const button = action("Download", message, () => save("survey/export", order(), message));
    button.classList.add("first");
    const [plotForm, picture] = plots.parts;
    exports.append(element("h2", {}, "Results"), form.element, buttonRow(button), message);
    section.append(exports, element("div", { id: "plots" }, element("h2", {}, "Plots"), plotForm, picture));
  },
  show() {
    const offer = offerOf(survey);
    if (!offer || offer === shown) return;
    shown = offer;
    exports.hidden = false;
    fill();
    plots.show(offer);
  },
};
