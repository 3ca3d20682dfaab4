// Building the page. Strings only ever become text nodes, so no name or note can be markup.

import { explained } from "./explain.js";

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves an unchanged text alone, which saves the browser a layout. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const lastShown = new WeakMap();

/** Replaces the children with `build(content)` if the content has changed. */
export function setChildren(target, content, build) {
  const text = JSON.stringify(content);
  if (lastShown.get(target) === text) return;
  lastShown.set(target, text);
  target.replaceChildren(...build(content));
}

/** A heading or a cell is a string, or `{text, level, meaning}`. The level colours it like a verdict. */
export function table(headings, rows) {
  const cell = (tag) => (content) => {
    const made = explained(element(tag, {}, content.text ?? content), content.meaning);
    if (content.level) made.dataset.level = content.level;
    if (content.isWords) made.className = "words";
    return made;
  };
  const head = element("tr", {}, ...headings.map(cell("th")));
  const body = rows.map((cells) => element("tr", {}, ...cells.map(cell("td"))));
  return element("div", { className: "scroll" }, element("table", {}, head, ...body));
}

/** Lets each error stand under its value. */
function tighten(made) {
  made.classList.add("tight");
  for (const cell of made.querySelectorAll("td")) cell.textContent = cell.textContent.replace("± ", "±\u00a0");
}

/** Fills `target` with as few tables as fit its width, each led by the first column. Empty columns are left out. */
export function fitTable(target, headings, rows) {
  const others = [...headings.keys()].slice(1).filter((at) => rows.some((cells) => (cells[at].text ?? cells[at]) !== ""));
  for (let parts = 1; parts <= Math.max(others.length, 1); parts++) {
    const tables = Array.from({ length: parts }, (_, part) => {
      const own = [0, ...others.filter((_, at) => Math.floor((at * parts) / others.length) === part)];
      const pick = (cells) => own.map((at) => cells[at]);
      return table(pick(headings), rows.map(pick));
    });
    target.replaceChildren(...tables);
    const fits = (each) => each.scrollWidth <= each.clientWidth;
    for (const each of tables.filter((one) => !fits(one))) tighten(each);
    if (tables.every(fits)) return;
  }
}

export const caption = (text) => element("p", { className: "caption" }, text);
