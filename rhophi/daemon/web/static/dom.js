// Building the page. Strings only ever become text nodes, so no name or note can be markup.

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

/** A cell is a string, or `{text, level}` to colour it like a verdict. */
export function table(headings, rows) {
  const cell = (content) => {
    const made = element("td", {}, content.text ?? content);
    if (content.level) made.dataset.level = content.level;
    return made;
  };
  const head = element("tr", {}, ...headings.map((heading) => element("th", {}, heading)));
  const body = rows.map((cells) => element("tr", {}, ...cells.map(cell)));
  return element("div", { className: "scroll" }, element("table", {}, head, ...body));
}

export const caption = (text) => element("p", { className: "caption" }, text);
