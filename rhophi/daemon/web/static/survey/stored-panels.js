// A stored visit's curves and tables, by the panels of the live view.

import { clearCharts } from "../chart.js";
import { element } from "../dom.js";
import { explained } from "../explain.js";
import { anyTablePanel } from "../panels/any-table.js";
import { PANELS } from "../panels/index.js";
import { View } from "../view.js";

const ONLY_LIVE = ["profile", "convergence"];

function viewOf(visit, tables, kind, about) {
  const readings = (tables.readings ?? []).map((row, number) => ({ ...row, key: `stored ${number}` }));
  const rowsByTopic = { ...tables, readings: undefined, impedance: readings };
  const parts = Object.entries(rowsByTopic).flatMap(([topic, rows]) => (rows ? [{ stamp: topic, topic, rows }] : []));
  const view = Object.assign(new View(), { about });
  const status = { ...visit, visit: visit.id, state: "stopped" };
  view.take({ status, visit: visit.id, starved_s: 0, silent_s: 0, history: { key: "", points: [] }, parts }, [0, 0]);
  const chosen = readings.find((row) => row.frequency_hz === kind?.frequency_hz && row.element === kind.element);
  return chosen ? Object.defineProperty(view, "reading", { value: chosen }) : view;
}

export function drawStoredPanels(grid, visit, tables, kind, about) {
  const view = viewOf(visit, tables, kind, about);
  const claimed = new Set(["verdict", ...PANELS.flatMap((panel) => panel.topics ?? [])]);
  const others = view.topics.filter((topic) => !claimed.has(topic)).map(anyTablePanel);
  clearCharts(grid);
  for (const panel of [...PANELS.filter(({ id }) => !ONLY_LIVE.includes(id)), ...others]) {
    const data = panel.select(view);
    if (!data) continue;
    const [heading, body] = [element("h2", {}, typeof panel.title === "function" ? panel.title(data) : panel.title), element("div")];
    grid.append(element("section", { className: panel.isWide ? "wide" : "" }, explained(heading, panel.meaning), body));
    panel.draw(body, data, view);
  }
}
