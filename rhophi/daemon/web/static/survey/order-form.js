// The choices for a plot or an export. A form shows only those that its order can use.

import { element } from "../dom.js";
import { typedNumber } from "../format.js";
import { elementName, methodName } from "../names.js";
import { isVlfEm, nameOf } from "../reading.js";
import { labelled, setOptions } from "./controls.js";
import { post, survey } from "./data.js";
import { lineName, linesOf } from "./headline.js";

const ALL = "\u0000"; // no line has this name; an empty one does occur
const distinct = (values) => [...new Set(values)];

/** Each choice's label, its options given the choices before it, and the one that it begins with. */
const CHOICES = {
  line: ["Line", () => linesOf(survey.visits).map((name) => [name, lineName(name)])],
  station: [
    "Station",
    ({ line }) => distinct(survey.visits.filter((visit) => line == null || visit.line === line).map((visit) => visit.station)).map((name) => [name, name]),
  ],
  frequency_hz: [
    "Frequency",
    () => [...new Map(survey.kinds.map((kind) => [kind.frequency_hz, nameOf({ ...kind, element: "" })]))],
    () => survey.kind?.frequency_hz,
  ],
  element: [
    "Element",
    ({ frequency_hz }) =>
      distinct(survey.kinds.filter((kind) => frequency_hz == null || kind.frequency_hz === frequency_hz).map((kind) => kind.element)).map((name) => [name, elementName(name)]),
    () => (isVlfEm(survey.kind) ? null : survey.kind?.element),
  ],
  method: ["Method", (_, offer) => offer.methods.map((name) => [name, methodName(name)])],
  revision: ["Revision", () => Array.from({ length: survey.revision + 1 }, (_, number) => [number, number ? `Revision ${number}` : "As measured"]).reverse()],
  branch: ["Of two solutions", () => [["shallow", "The shallow one"], ["deep", "The deep one"], ["steady", "The steadiest along the line"]]],
};
const NUMBERS = {
  rho1: "Assumed top layer, Ω·m",
  contrast: "Or assumed contrast, lower over top",
  background_rho: "Background resistivity, Ω·m",
};

export class OrderForm {
  element = element("div", { className: "fields" });
  #controls = new Map();
  #wanted = { needs: [], takes: [] };
  #offer = null;

  /** `first` are the form's own fields. */
  constructor(onChange, ...first) {
    this.element.append(...first);
    for (const [name, [label]] of Object.entries(CHOICES)) this.#add(name, label, element("select"));
    for (const [name, label] of Object.entries(NUMBERS)) this.#add(name, label, element("input", { inputMode: "decimal", autocomplete: "off" }));
    this.element.onchange = onChange;
  }

  #add(name, label, control) {
    this.#controls.set(name, control);
    this.element.append(Object.assign(labelled(label, control), { hidden: true }));
  }

  /** `needs` and `takes` are names, between spaces; those that it takes may say All. */
  show(offer, needs, takes) {
    if (!this.#offer) for (const [name, value] of Object.entries(offer.assumed ?? {})) this.#controls.get(name).value = value ?? "";
    this.#offer = offer;
    const wanted = { needs: `revision ${needs.replace("assumed", "rho1 contrast")}`.split(" "), takes: takes.split(" ") };
    for (const [name, control] of this.#controls) {
      const [isNeeded, mayBeAll] = [wanted.needs.includes(name), wanted.takes.includes(name)];
      control.parentElement.hidden = !isNeeded && !mayBeAll;
      if (!CHOICES[name]) continue;
      const [, optionsOf, preferred] = CHOICES[name];
      const options = isNeeded || mayBeAll ? optionsOf(this.#chosen(), offer) : [];
      // A choice made for another order, or among fewer revisions, does not carry over.
      const isNew = mayBeAll !== this.#wanted.takes.includes(name) || (name === "revision" && options.length !== control.length);
      if (isNew) setOptions(control, []);
      setOptions(control, mayBeAll ? [[ALL, "All"], ...options] : options, mayBeAll ? ALL : preferred?.());
      control.parentElement.hidden = options.length < 2;
    }
    this.#wanted = wanted;
  }

  #chosen() {
    const made = [...this.#controls].filter(([name, { value, length }]) => CHOICES[name] && length && value !== ALL);
    const chosen = Object.fromEntries(made.map(([name, { value }]) => [name, ["frequency_hz", "revision"].includes(name) ? Number(value) : value]));
    return { ...chosen, revision: chosen.revision === survey.revision ? undefined : chosen.revision };
  }

  /** Whether it has a field for a number, and none has been typed. */
  get lacksNumber() {
    const wanted = Object.keys(NUMBERS).filter((name) => this.#wanted.needs.includes(name));
    return wanted.length > 0 && wanted.every((name) => !this.#controls.get(name).value.trim());
  }

  /** Throws an Error for a number that cannot be read. */
  get values() {
    const typed = Object.entries(NUMBERS).filter(([name]) => this.#wanted.needs.includes(name));
    const numbers = typed.map(([name, label]) => {
      const text = this.#controls.get(name).value.trim();
      return [name, text ? typedNumber(label, text) : null];
    });
    return { ...this.#chosen(), ...Object.fromEntries(numbers) };
  }
}

let offered = { visits: null };

/** What this survey can give, or null until the server has said. */
export function offerOf({ visits }) {
  if (offered.visits !== visits) {
    offered = { ...offered, visits };
    post("survey/offer").then((offer) => (offered = { ...offered, offer }), () => (offered.visits = null));
  }
  return offered.offer ?? null;
}
