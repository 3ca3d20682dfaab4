// The tabs, and showing the view that is chosen.

import { loadCharts } from "../chart.js";
import { byId, caption, element } from "../dom.js";
import { keepRead, survey } from "./data.js";
import { VIEWS } from "./index.js";
import { showNotices } from "./notices.js";
import { go, place } from "./place.js";

const NOW = { id: "now", title: "Now", keepsCommands: true };

const sections = new Map();
const tabs = new Map();

export function setUpViews(show) {
  for (const { id, title } of [NOW, ...VIEWS].filter((each) => !each.under)) {
    tabs.set(id, element("button", { id: `tab-${id}`, onclick: () => go({ view: id }) }, title));
  }
  byId("tabs").append(...tabs.values());
  addEventListener("popstate", () => {
    byId("views").scrollTo(0, 0);
    show();
  });
}

function sectionOf(chosen) {
  if (!sections.has(chosen)) {
    const section = element("section", { id: `view-${chosen.id}`, className: "view" });
    byId("views").append(section);
    sections.set(chosen, section);
    chosen.build(section);
  }
  return sections.get(chosen);
}

export function showViews(live) {
  if (!live.survey) return;
  Object.assign(survey, { isRunning: live.survey.is_running, about: live.about });
  survey.visitUnderWay = survey.isRunning ? live.status?.visit : null;
  const offered = survey.isRunning ? [NOW, ...VIEWS] : VIEWS;
  const chosen = offered.find((each) => each.id === place().view) ?? offered[0];
  document.body.dataset.view = chosen.id;
  document.body.classList.toggle("closed", !survey.isRunning);
  document.querySelector("main").hidden = chosen !== NOW;
  document.querySelector("footer").hidden = !(survey.isRunning && chosen.keepsCommands);
  byId("views").hidden = chosen === NOW;
  tabs.get("now").hidden = !survey.isRunning;
  for (const [id, tab] of tabs) tab.setAttribute("aria-current", String(id === (chosen.under ?? chosen.id)));
  if (chosen === NOW) return;

  keepRead(live, () => showViews(live));
  showNotices(live);
  const section = survey.visits && sectionOf(chosen);
  for (const each of sections.values()) each.hidden = each !== section;
  if (!section) return;
  if (chosen.hasCharts) loadCharts();
  try {
    chosen.show(survey, live);
  } catch (error) {
    console.error(error);
    section.replaceChildren(caption("This view could not be drawn. Load the page again."));
  }
}
