// The reading by which stations are compared, and what stands for a visit in a list.

import { element } from "../dom.js";
import { flagCell } from "../flags.js";
import { nameOf } from "../reading.js";
import { labelled, setOptions } from "./controls.js";
import { chooseKind, survey } from "./data.js";

/** The first releases stored no verdict; then the reading's flags stand for it. */
export function verdictOfVisit({ id, verdict, reading, rejected }) {
  if (id === survey.visitUnderWay && !rejected) return { level: "waiting", headline: "Being measured", advice: "" };
  if (verdict) return verdict;
  if (rejected) return { level: "bad", headline: "Rejected", advice: "" };
  const { text, level } = flagCell(reading ?? {});
  return { level: level || "waiting", headline: text || "No verdict", advice: "" };
}

export function kindChooser() {
  const select = element("select", { onchange: () => chooseKind(select.value) });
  const field = labelled("Reading", select);
  let shown;
  return {
    field,
    show({ kinds, kind }) {
      field.hidden = !kinds.length;
      if (kinds === shown) return;
      shown = kinds;
      setOptions(select, kinds.map((each) => [each.key, nameOf(each)]));
      select.value = kind?.key ?? "";
    },
  };
}

export const linesOf = (visits) => [...new Set(visits.map((visit) => visit.line))];
export const lineName = (line) => line || "(no line)";
