// A step is a list of parts. Each is drawn again, by `build`, only when its `content` has changed.

import { element } from "../dom.js";
import { attempt } from "./form.js";
import { order } from "./link.js";

export const part = (content, build) => ({ content, build });

/** From a message for the terminal. A channel's or a file's name stays in lower case. */
export function sentence(message) {
  const text = message.replace(" with --seconds", "").replace("--seconds", "the listening time");
  return /^(?:[ehr][xyz]|vmn|iab|rhophi)\b|^\S*[._]\w/.test(text) ? text : text[0].toUpperCase() + text.slice(1);
}

export const words = (text) => part(text, () => (text ? [element("p", {}, text)] : []));
export const heading = (text, tag = "h3") => part([tag, text], () => (text ? [element(tag, {}, text)] : []));

/** Each is `[level, text]`, coloured like a verdict. */
export const findings = (list) =>
  part(list, () =>
    list.map(([level, text]) => {
      const made = element("p", { className: "said" }, sentence(text));
      made.dataset.level = level;
      return made;
    }),
  );

export const button = (text, action, properties = {}) => element("button", { onclick: () => attempt(action), ...properties }, text);

/** Each is `[text, action, isMain]`, or false. */
export function actions(...all) {
  const some = all.filter(Boolean);
  const buttons = () => some.map(([text, action, isMain]) => button(text, action, { className: isMain ? "main" : "" }));
  return part(some, () => (some.length > 0 ? [element("div", { className: "actions" }, ...buttons())] : []));
}

/** Each is `{title, detail, isChosen, choose}`. */
export function choiceList(list) {
  const buttons = list.map(({ title, detail, isChosen, choose }) => {
    const made = button(title, choose);
    made.setAttribute("aria-pressed", String(Boolean(isChosen)));
    made.append(element("small", {}, detail));
    return made;
  });
  return element("div", { className: "choices" }, ...buttons);
}

export const choices = (list) => part(list, () => (list.length > 0 ? [choiceList(list)] : []));

export const isRunning = (task) => Boolean(task) && !task.is_over;

/** The parts that every measurement has: its buttons, or else its progress; then what went wrong. */
export function measuring(task, ...buttons) {
  const running = isRunning(task);
  const progress = running && !task.prompt && element("progress", { value: task.share_done });
  const said = running || !task ? [] : [...task.warnings.map((text) => ["doubtful", text]), ...(task.error ? [["bad", task.error]] : [])];
  return [
    findings(running && task.prompt ? [["doubtful", task.prompt]] : []),
    running ? actions(task.prompt && ["Done, go on", () => order("go_on"), true], ["Cancel", () => order("cancel")]) : actions(...buttons),
    part(progress && task.share_done, () => (progress ? [progress] : [])),
    findings(said),
  ];
}

export function drawing(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}
