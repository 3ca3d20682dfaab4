// The parts of the survey's forms.

import { element, setChildren } from "../dom.js";

export const labelled = (text, control) => element("label", { className: "field" }, element("span", {}, text), control);

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}${text.endsWith(".") ? "" : "."}`;

/** `options` are pairs of value and text. The choice stays if it still can, and is otherwise `preferred` or the first. */
export function setOptions(select, options, preferred) {
  const wanted = [select.options.length ? select.value : null, preferred, options[0]?.[0]];
  setChildren(select, options, () => options.map(([value, text]) => element("option", { value }, text)));
  const value = String(wanted.find((each) => each != null && options.some(([own]) => String(own) === String(each))) ?? "");
  if (select.value !== value) select.value = value;
}

/** A button that is off while its work is under way, and writes a refusal into `message`. */
export function action(text, message, work) {
  const button = element("button", { type: "button" }, text);
  button.onclick = async () => {
    if (button.classList.contains("pressed")) return;
    button.classList.add("pressed");
    message.replaceChildren();
    try {
      await work();
    } catch (error) {
      message.replaceChildren(element("p", { className: "mistake", role: "alert" }, sentence(error.message)));
    }
    button.classList.remove("pressed");
  };
  return button;
}

export const remarks = (texts) => texts.map((text) => element("p", { className: "remark" }, sentence(text)));

export const buttonRow = (...buttons) => element("div", { className: "actions" }, ...buttons);
