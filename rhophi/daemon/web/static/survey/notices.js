// What stands above every view of the survey: its troubles, and the progress of reprocessing or rebuilding.

import { byId, element, setChildren, setText } from "../dom.js";
import { askNow } from "../link.js";
import { action, remarks, sentence } from "./controls.js";
import { isOutdated, post, readAgain, survey } from "./data.js";
import { go, place } from "./place.js";

const HINDERED_RECHECK_MS = 10000; // the other writer may have ended

const message = element("div");
const [bar, count] = [element("progress"), element("span")];

/** @type {any} */
let condition = { is_kept: true };
let conditionFor = { subject: null, ms: 0 };
let result = { number: 0 };

function notice(level, text, ...more) {
  const box = element("div", { className: "notice" }, element("p", {}, text), ...more);
  box.dataset.level = level;
  return box;
}

const order = (text, path) => action(text, message, () => post(path).then(askNow));

/** It reads the whole database, so it is asked for only when it may have changed. */
function keepCondition({ is_running, task }) {
  const subject = JSON.stringify([is_running, task?.number, task?.is_busy, survey.trouble]);
  const isDue = condition.hindrance?.includes("another") && performance.now() - conditionFor.ms > HINDERED_RECHECK_MS;
  if ((subject === conditionFor.subject && !isDue) || !(survey.visits || survey.trouble)) return;
  const own = (conditionFor = { subject, ms: performance.now() });
  post("survey/condition").then(
    (answer) => own === conditionFor && (condition = answer),
    () => {}, // the visits' own request says why
  );
}

function keepResult(task) {
  if (!task || task.is_busy || task.number === result.number) return;
  result = { number: task.number };
  condition = { ...condition, rebuild: null };
  post("survey/result").then((answer) => (result = { ...answer, ...task }), () => (result = { number: 0 }));
  readAgain();
}

function noticesOf({ trouble, isLost, busy, ended, outdated, mayReprocess, rebuild, hindrance, is_kept }) {
  if (isLost) return [notice("bad", "No answer from rhophi. Start it again, or check the network.")];
  if (busy) return [notice("waiting", `${busy}…`, bar, count, order("Cancel", "survey/cancel"))];
  const notices = [];
  if (ended) {
    const { title, outcome, failure, notes } = ended;
    const onclick = () => {
      result = { number: ended.number };
      askNow();
    };
    const close = element("button", { onclick }, "Close");
    notices.push(notice(failure ? "bad" : "good", sentence(failure ? `${title} did not succeed: ${failure}` : outcome), close), ...remarks(notes));
  }
  // A file's name stays as it is written.
  if (rebuild) notices.push(notice("doubtful", rebuild, ...(hindrance ? [] : [order("Rebuild", "survey/rebuild")])));
  if (trouble && trouble !== rebuild) notices.push(notice("bad", trouble));
  if (hindrance) notices.push(notice("waiting", sentence(hindrance)));
  if (!is_kept && !survey.isRunning) notices.push(notice("waiting", "These results are not saved. Download what you need before you close rhophi."));
  if (outdated) {
    const text = `The layout of ${outdated === 1 ? "one visit" : `${outdated} visits`} was corrected. It takes effect when you reprocess`;
    const button = element("button", { onclick: () => go({ view: "reprocess" }) }, "Reprocess…");
    notices.push(notice("doubtful", `${text}${survey.isRunning ? ", after the run" : ""}.`, ...(mayReprocess ? [button] : [])));
  }
  return notices;
}

export function showNotices(live) {
  const { task } = live.survey;
  keepResult(task);
  keepCondition(live.survey);
  Object.assign(survey, { mayMark: !condition.hindrance && !task?.is_busy, isKept: condition.is_kept });
  setText(count, task?.total ? `${task.done} of ${task.total} visits` : "");
  if (task?.total) Object.assign(bar, { max: task.total, value: task.done });
  else bar.removeAttribute("value");
  const content = {
    ...condition,
    trouble: survey.trouble,
    isLost: !survey.isRunning && live.isLost,
    busy: task?.is_busy && task.title,
    ended: result.title && result,
    outdated: survey.visits?.filter(isOutdated).length,
    mayReprocess: !survey.isRunning && survey.mayMark && place().view !== "reprocess",
  };
  setChildren(byId("notices"), content, () => [...noticesOf(content), message]);
}
