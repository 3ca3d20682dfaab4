// Draws each panel only when its data have changed, it is in sight, and it has not just been drawn.
// The first drawing does not wait to be seen: the panel would be empty, and then push the others away.

import { chartsState, clearCharts } from "./chart.js";
import { byId, caption, element, setText } from "./dom.js";
import { explained } from "./explain.js";
import { leadingPanels } from "./first-screen.js";
import { anyTablePanel } from "./panels/any-table.js";
import { PANELS } from "./panels/index.js";

const REDRAW_MS = 2000;
const DRAWING_BUDGET_MS = 60; // for one pass; the other panels wait their turn, so that the buttons stay quick

const slots = [];
const claimedTopics = new Set(["verdict"]); // it stands above the numbers
const watcher = new IntersectionObserver((entries) => {
  for (const entry of entries) slots.find((slot) => slot.section === entry.target).isInSight = entry.isIntersecting;
});

function add(panel) {
  const [heading, body] = [explained(element("h2"), panel.meaning), element("div")];
  const section = element("section", { id: `panel-${panel.id}`, hidden: true }, heading, body);
  section.classList.toggle("wide", Boolean(panel.isWide));
  slots.push({ panel, section, heading, body, isInSight: false, drawn: null, dueMs: 0, subject: null });
  for (const topic of panel.topics ?? []) claimedTopics.add(topic);
  byId("panels").append(section);
  watcher.observe(section);
}

PANELS.forEach(add);

const isSame = (a, b) => a && Object.keys(b).every((name) => a[name] === b[name]);

let leading = [];

function lead(ids) {
  if (ids.join() === leading.join()) return;
  leading = ids;
  byId("panels").replaceChildren(...slots.map((slot) => slot.section));
  byId("lead").replaceChildren(...ids.map((id) => slots.find((slot) => slot.panel.id === id).section));
}

export function showPanels(view) {
  for (const topic of view.topics) if (!claimedTopics.has(topic)) add(anyTablePanel(topic));
  lead(leadingPanels(view));
  const subject = JSON.stringify([view.visit, view.status?.station, view.reading?.key, chartsState(), leading, innerWidth]);
  const deadlineMs = performance.now() + DRAWING_BUDGET_MS;
  for (const slot of [...slots].sort((a, b) => b.isInSight - a.isInSight || a.dueMs - b.dueMs)) {
    try {
      update(slot, view, subject, deadlineMs);
    } catch (error) {
      // One panel's fault must not freeze the others, nor leave its own old picture standing.
      console.error(error);
      clearCharts(slot.body);
      slot.body.append(caption("This panel could not be drawn."));
    }
  }
}

function update(slot, view, subject, deadlineMs) {
  const { panel, body } = slot;
  if (subject !== slot.subject) {
    // At once, in sight or not: nothing of one station or reading may stand under another's name.
    body.style.minHeight = `${body.offsetHeight}px`; // the page must not jump under her finger
    clearCharts(body);
    Object.assign(slot, { subject, drawn: null, dueMs: 0 });
  }
  const data = view.status && panel.select(view);
  slot.section.hidden = !data;
  if (!data) return;
  setText(slot.heading, typeof panel.title === "function" ? panel.title(data) : panel.title);
  const nowMs = performance.now();
  const isWanted = slot.isInSight || (!slot.drawn && slot.section.offsetWidth > 0);
  if (!isWanted || nowMs < slot.dueMs || nowMs > deadlineMs || isSame(slot.drawn, data)) return;
  Object.assign(slot, { drawn: data, dueMs: nowMs + (panel.redrawMs ?? REDRAW_MS) });
  body.style.minHeight = "";
  panel.draw(body, data, view);
}
