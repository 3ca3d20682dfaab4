import { byId, element, setChildren, setText } from "../dom.js";
import { attempt, showMistake, showValues, undo } from "./form.js";
import { follow, link } from "./link.js";
import { begin, calibration, check, signal, starting } from "./measuring-steps.js";
import { metersOf } from "./meters.js";
import { findings, heading, isRunning, words } from "./parts.js";
import { converter, inputs, method, sensors } from "./rig-steps.js";

const STEPS = [method, converter, inputs, sensors, calibration, signal, check, starting];
const LAST = STEPS.length - 1;
const BOUNCE_MS = 800; // a gloved finger often lands twice, and Start lies where Next was

let current = null;
let arrivedMs = 0;

function goTo(number) {
  current = number;
  arrivedMs = performance.now();
  link.isOnTheBench = Boolean(STEPS[number].isOnTheBench);
  byId("step").replaceChildren();
  showMistake("");
  show();
}

function partsOf(state) {
  if (link.isStarting) return [heading("Starting the run…", "h2")];
  if (state.site.mistake) {
    const cure = words("Correct the file in an editor and save it. This page then goes on by itself.");
    return [heading("The site file has a mistake", "h2"), findings([["bad", state.site.mistake]]), cure];
  }
  return [heading(STEPS[current].title, "h2"), ...STEPS[current].parts(state)];
}

function showParts(parts) {
  const box = byId("step");
  while (box.children.length > parts.length) box.lastChild.remove();
  while (box.children.length < parts.length) box.append(element("div"));
  parts.forEach(({ content, build }, number) => setChildren(box.children[number], content ?? null, build));
}

function show() {
  const { state } = link;
  byId("lost").hidden = !link.isLost || link.isStarting;
  if (!state) return;
  const hasSite = Boolean(state.site.method) && !link.isStarting;
  if (current === null) return goTo(hasSite && (state.last_survey || state.start_error) ? LAST : 0);
  if (current > 0 && !state.site.method && !state.site.mistake) return goTo(0);
  const isHeld = !hasSite || Object.entries(state.tasks).some(([name, task]) => name !== "look" && isRunning(task));
  setText(byId("site-name"), state.site_name);
  showParts(partsOf(state));
  showValues(state.site);
  byId("meters").replaceChildren(...metersOf(state));
  tabs.forEach((tab, number) => {
    tab.disabled = isHeld && number !== current;
    tab.setAttribute("aria-current", number === current ? "step" : "false");
  });
  back.disabled = isHeld || current === 0;
  forward.disabled = isHeld || (current === LAST && performance.now() - arrivedMs < BOUNCE_MS);
  setText(forward, current === LAST ? "Start measuring" : `Next: ${STEPS[current + 1].name}`);
}

const tabs = STEPS.map(({ name }, number) =>
  element("button", { ariaLabel: name, onclick: () => attempt(() => goTo(number)) }, String(number + 1), element("span", {}, ` ${name}`)),
);
const [back, forward] = ["back", "forward"].map(byId);

byId("steps").append(...tabs);
byId("undo").onclick = undo;
back.onclick = () => attempt(() => goTo(Math.max(current - 1, 0)));
forward.onclick = () => {
  const following = current + 1;
  attempt(current < LAST ? () => goTo(following) : begin);
};
link.onNews = show;
follow();
