// The site file's fields. What is typed is saved on leaving the field; what is refused stays, in yellow, until it is mended.

import { byId, element } from "../dom.js";
import { link, order } from "./link.js";

const unsaved = new Map();

export function showMistake(text) {
  byId("mistake-text").textContent = text;
  byId("mistake").hidden = !text;
  byId("undo").hidden = unsaved.size === 0;
}

export function undo() {
  unsaved.clear();
  showMistake("");
  link.onNews();
}

/** False if something that was typed is refused. */
export async function save() {
  const typed = new Map(unsaved);
  try {
    if (typed.size > 0) await order("type", { typed: Object.fromEntries(typed) });
  } catch (error) {
    showMistake(`Not saved: ${error.message}`);
    return false;
  }
  for (const [name, text] of typed) if (unsaved.get(name) === text) unsaved.delete(name);
  showMistake("");
  link.onNews();
  return true;
}

/** Saves what was typed, and then does `action`. */
export async function attempt(action) {
  if (!(await save())) return;
  try {
    await action();
  } catch (error) {
    showMistake(error.message);
  }
}

/** A channel that takes another's input gives it its own. */
function swapInputs(name, text) {
  const { fields } = link.state.site;
  const other = Object.keys(fields).find((each) => each !== name && each.endsWith(".input") && text && fields[each].value === text);
  if (other) unsaved.set(other, fields[name].value);
}

function control(name, { kind, options }) {
  const made = options
    ? element("select", {}, ...options.map(([value, text]) => element("option", { value }, text)))
    : element("input", { autocomplete: "off", autocapitalize: "off", spellcheck: false, maxLength: 2000 });
  // A phone's decimal keypad may lack the minus sign.
  if (!options && kind === "number" && !/_deg$|_s$|step$/.test(name)) made.inputMode = "decimal";
  made.name = name;
  made.oninput = () => unsaved.set(name, made.value);
  made.onchange = () => {
    unsaved.set(name, made.value);
    if (name.endsWith(".input")) swapInputs(name, made.value);
    save();
  };
  return made;
}

export function labelled(label, made, hint, isWide = false) {
  const parts = [element("span", {}, label), made, element("small", {}, hint)];
  return element("label", { className: isWide ? "field wide" : "field" }, ...parts);
}

function optionsOf(field, site) {
  if (field.kind === "switch") return [["", "no"], ["yes", "yes"]];
  if (field.kind === "file") return [...new Set(["", ...site.files, field.value])].map((each) => [each, each || "none"]);
  return field.options;
}

const isLong = ({ name, kind }) => ["numbers", "points", "file"].includes(kind) || name === "remote.endpoint";

/** A part of a step, with the fields that `names` lists. Their values are left out of its content, so typing does not redraw it. */
export function fieldsPart(site, names, changes = (_name) => ({})) {
  const fields = names.map((name) => ({ ...site.fields[name], ...changes(name), name }));
  const content = fields.map((field) => ({ ...field, options: optionsOf(field, site), value: null }));
  const grid = (some) =>
    element(
      "div",
      { className: "fields" },
      ...some.map((field) => labelled(field.label, control(field.name, field), field.hint, isLong(field))),
    );
  const build = () => {
    const rare = content.filter((field) => field.is_rare);
    const isInUse = fields.some((field) => field.is_rare && field.value);
    const more = element("details", { open: isInUse }, element("summary", {}, "More"), grid(rare));
    return content.length === 0 ? [] : [grid(content.filter((field) => !field.is_rare)), ...(rare.length > 0 ? [more] : [])];
  };
  return { content, build };
}

export function showValues(site) {
  for (const made of byId("step").querySelectorAll("[name]")) {
    const field = site.fields?.[made.getAttribute("name")];
    const isTyped = unsaved.has(made.getAttribute("name"));
    made.classList.toggle("unsaved", isTyped && !byId("mistake").hidden);
    if (field && !isTyped && made.value !== field.value) made.value = field.value;
  }
}
