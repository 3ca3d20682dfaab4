// Asking for a few words. The dialog stays open, with the text, until they have been accepted.

import { byId, caption, element } from "./dom.js";

const FIELDS_IN_ONE_COLUMN = 3;

/** `fields` are an input's properties and a `label`; `actions` map a button's text to what it does with the values. */
export function ask(title, fields, actions, help = "") {
  const dialog = byId("dialog");
  const inputs = fields.map(({ label, ...properties }) => element("input", { autocomplete: "off", ...properties }));
  const labels = fields.map(({ label }, number) => element("label", {}, label, inputs[number]));
  const mistake = element("p", { className: "mistake", role: "alert" });
  const buttons = Object.keys(actions).map((text) => element("button", { value: text }, text));
  const cancel = element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const row = element("div", { className: "buttons" }, ...buttons, cancel);
  const list = element("div", { className: fields.length > FIELDS_IN_ONE_COLUMN ? "inputs many" : "inputs" }, ...labels);
  const form = element("form", {}, element("h2", {}, title), caption(help), list, mistake, row);
  let isBusy = false;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await actions[(event.submitter ?? buttons[0]).value](...inputs.map((input) => input.value.trim()));
      if (form.isConnected) dialog.close();
    } catch (error) {
      mistake.textContent = error.message;
    }
    isBusy = false;
  };
  dialog.replaceChildren(form);
  if (!dialog.open) dialog.showModal();
  inputs[0]?.focus();
}
